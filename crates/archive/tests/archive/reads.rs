//! How much each job reads. `--nocapture` shows the figures.

use archive::{Archiver, Format, State, StripeSize};

use crate::book::SECTOR;
use crate::disks::{Disks, decode};
use crate::support::{layout, random_bytes};

const FORMATS: [Format; 2] = [Format::V1, Format::V2];
const STRIPES: usize = 8;
const FLAT: &str = "4 of (a1, b1, c1, d1, e1, f1)";

fn stellar() -> String {
    let groups = ('a'..='g').map(|it| format!("2 of ({it}1, {it}2, {it}3)"));
    format!("5 of ({})", Vec::from_iter(groups).join(", "))
}

struct Stored {
    disks: Disks,
    data: Vec<u8>,
    /// That of node `a1`.
    fragment: Vec<u8>,
    case: String,
}

impl Stored {
    fn new(policy: &str, format: Format) -> Self {
        let (layout, data) = (layout(policy), random_bytes(1, STRIPES << 20));
        let disks = Disks::new(layout.nodes());
        let archiver = Archiver::new(&layout).stripe_size(StripeSize::new(1 << 20).unwrap());
        archiver
            .format(format)
            .store(&data[..], "f", &disks.sites())
            .unwrap();
        let case = format!("{format:?}, {} nodes", layout.nodes().len());
        Self {
            fragment: disks.get("a1", "f").unwrap(),
            disks,
            data,
            case,
        }
    }

    fn all() -> impl Iterator<Item = Self> {
        let both = |policy: String| FORMATS.map(|format| Self::new(&policy, format));
        [FLAT.to_owned(), stellar()].into_iter().flat_map(both)
    }

    /// Asserts that the job and its search read from `least` to `most` fragments, give or take a little.
    fn assert_read(&self, job: &str, least: usize, most: usize) {
        let (read, nodes) = (self.disks.take_bytes_read(), self.disks.0.len());
        let fragments = read as f64 / self.fragment.len() as f64;
        let share = fragments / nodes as f64;
        let report = format!(
            "{}, {job}: {fragments:.2} fragments, {share:.3} of all",
            self.case
        );
        println!("{report}");
        // Reads are of whole blocks, so a sector that two records share is read twice.
        let slack =
            (most * (STRIPES + 1) * SECTOR + nodes * 2048) as f64 / self.fragment.len() as f64;
        assert!(
            (least as f64 - 0.1..most as f64 + slack).contains(&fragments),
            "{report}"
        );
        assert!(
            self.disks.get("a1", "f").unwrap() == self.fragment,
            "{report}"
        );
    }

    fn repair(&self) {
        let repair = self.disks.survey().inventory(None).files[0].repair();
        assert!(repair.failures.is_empty(), "{repair:?}");
    }
}

#[test]
fn one_node_is_repaired_from_two_of_its_group() {
    for format in FORMATS {
        let stored = Stored::new(&stellar(), format);
        stored.disks.take("a1", "f");
        let repair = stored.disks.survey().inventory(None).files[0].repair_node("a1");
        assert!(repair.unwrap().failures.is_empty());
        stored.assert_read("repair_node", 2, 2);
    }
}

#[test]
fn verify_reads_everything_once() {
    for stored in Stored::all() {
        assert!(
            stored.disks.survey().inventory(None).files[0]
                .verify()
                .is_intact()
        );
        stored.assert_read("verify", stored.disks.0.len(), stored.disks.0.len());
    }
}

#[test]
fn repair_reads_everything_once_for_a_missing_node_or_early_damage() {
    for stored in Stored::all() {
        let nodes = stored.disks.0.len();
        stored.disks.take("a1", "f");
        stored.repair();
        stored.assert_read("repair of a missing node", nodes - 1, nodes - 1);

        let mut file = stored.fragment.clone();
        file[2 * SECTOR] ^= 1;
        stored.disks.put("a1", "f", file);
        stored.repair();
        stored.assert_read("repair of early damage", nodes, nodes);
    }
}

#[test]
fn repair_of_late_damage_reads_only_the_damaged_file_twice() {
    for stored in Stored::all() {
        let (nodes, mut file) = (stored.disks.0.len(), stored.fragment.clone());
        file[stored.fragment.len() - 2 * SECTOR] ^= 1;
        stored.disks.put("a1", "f", file);
        stored.repair();
        stored.assert_read("repair of late damage", nodes, nodes + 1);
    }
}

#[test]
fn a_listing_reads_a_few_kib_of_each_file() {
    for stored in Stored::all() {
        assert_eq!(stored.disks.survey().versions().len(), 1);
        let each = stored.disks.take_bytes_read() / stored.disks.0.len() as u64;
        println!("{}, versions: {each} bytes a file", stored.case);
        assert!((1..3 << 10).contains(&each), "{each}");
    }
}

#[test]
fn an_unreadable_sector_costs_only_itself() {
    let stored = Stored::new(FLAT, Format::V2);
    // Every record has one, so no stripe has a whole record left.
    for (index, disk) in (0..).zip(stored.disks.0.values()) {
        *disk.bad_sectors.lock().unwrap() =
            (0..STRIPES as u64).map(|it| 64 * it + 20 + index).collect();
    }
    let survey = stored.disks.survey();
    assert!(decode(&survey, None).unwrap() == stored.data);
    let health = survey.inventory(None).files[0].verify();
    assert!(health.loss.is_none());
    assert!(health.fragments.iter().all(|it| it.state == State::Damaged));
    stored.repair();
    assert!(stored.disks.get("a1", "f").unwrap() == stored.fragment);
}

#[test]
fn an_unreadable_end_of_every_file_costs_only_itself() {
    let stored = Stored::new(FLAT, Format::V2);
    for sector in [0, (stored.fragment.len() - 1) / SECTOR] {
        for disk in stored.disks.0.values() {
            *disk.bad_sectors.lock().unwrap() = vec![sector as u64];
        }
        let decoded = decode(&stored.disks.survey(), None);
        assert!(decoded.unwrap_or_else(|it| panic!("sector {sector}: {it}")) == stored.data);
    }
}
