//! One site that lies in the names of several nodes, or whose lie meets damage at the others.

use std::sync::LazyLock;

use archive::{FileId, Search, Survey};

use crate::book::{Book, Fragment, Gate, Header, SEAL_LEN, SECTOR, Share};
use crate::disks::{Disks, decode, options};
use crate::forgery::falsify;
use crate::support::{layout, random_bytes};

const STRIPE: usize = 1 << 16;
const STRIPES: usize = 3;
const NODES: [&str; 3] = ["a", "b", "c"];
/// Where site `c` may put its files of the nodes `b` and `c`.
const FOLDERS: [[&str; 2]; 3] = [["b", "c"], ["one/b", "two/c"], ["c/b", "c"]];

static DATA: LazyLock<Vec<u8>> = LazyLock::new(|| random_bytes(1, 150_000));
static TRUTH: LazyLock<Book> = LazyLock::new(|| write(&DATA));
/// For each stripe, a book that is true but for that one.
static LIES: LazyLock<[Book; STRIPES]> = LazyLock::new(|| {
    std::array::from_fn(|stripe| {
        let mut data = DATA.clone();
        data[stripe * STRIPE..][..9000].fill(7);
        write(&data)
    })
});

fn write(data: &[u8]) -> Book {
    let layout = layout("2 of (a, b, c)");
    Book::new(&Header::new("f", 16, 1000), layout.formula(), &layout, data)
}

/// The honest files of `a` and `b`, and what site `c` shows in its folders.
fn stage(honest: [Vec<u8>; 2], shown: impl IntoIterator<Item = (&'static str, Vec<u8>)>) -> Disks {
    let disks = Disks::new(&NODES);
    for (node, file) in NODES.into_iter().zip(honest) {
        disks.put(node, "f", file);
    }
    for (folder, file) in shown {
        disks.0["c"].files.insert(format!("{folder}/f.mec"), file);
    }
    disks
}

fn without_label(file: &Fragment, mut bytes: Vec<u8>, stripe: usize) -> Vec<u8> {
    let labels = file.labels_in(&bytes);
    assert_eq!(labels.len(), STRIPES);
    bytes[labels[stripe]..][..121].fill(0);
    bytes
}

#[derive(Clone, Copy, PartialEq)]
enum Expect {
    NothingWrong,
    TheFileById,
    TheFile,
}

fn judge(survey: &Survey, expect: Expect) -> Result<(), String> {
    for id in [None, Some(FileId::of(&DATA))] {
        let is_due = expect == Expect::TheFile || expect == Expect::TheFileById && id.is_some();
        let how = if id.is_some() { "with" } else { "without" };
        match decode(survey, id) {
            Ok(data) if data != *DATA => return Err(format!("WRONG BYTES {how} the id")),
            Err(error) if is_due => return Err(format!("decode {how} the id: {error}")),
            _ => {}
        }
        let salvaged = survey.salvage(id, |_| Ok(Vec::new()));
        if let Ok((data, salvage)) = &salvaged {
            let mut expected = DATA.clone();
            if !salvage.has_end {
                expected.resize(data.len(), 0);
            }
            for hole in &salvage.holes {
                let range = hole.start as usize..hole.end as usize;
                expected.get_mut(range).unwrap_or_default().fill(0);
            }
            if *data != expected {
                return Err(format!("WRONG BYTES salvaged {how} the id: {salvage:?}"));
            }
        }
        if is_due && !salvaged.is_ok_and(|it| it.1.is_whole()) {
            return Err(format!("no whole salvage {how} the id"));
        }
    }
    Ok(())
}

/// What went wrong in each case, so that one failure hides no other.
#[derive(Default)]
struct Trials(Vec<String>);

impl Trials {
    /// Reads the disks as plain folders, as sites, and again after a repair.
    fn run(&mut self, case: &str, disks: &Disks, expect: Expect) {
        let root = tempfile::tempdir().unwrap();
        for (site, disk) in &disks.0 {
            for (path, bytes) in disk.contents() {
                let path = root.path().join(format!("site-{site}")).join(path);
                std::fs::create_dir_all(path.parent().unwrap()).unwrap();
                std::fs::write(path, bytes).unwrap();
            }
        }
        let mut note = |how: &str, survey: &Survey| {
            let failure = judge(survey, expect).err();
            self.0
                .extend(failure.map(|why| format!("{case}, {how}: {why}")));
        };
        note(
            "folders",
            &Search::new().path(root.path()).run(&options()).unwrap(),
        );
        let survey = disks.survey();
        note("sites", &survey);
        for file in survey.inventory(None).files {
            _ = file.repair();
        }
        note("repaired", &disks.survey());
    }

    #[track_caller]
    fn finish(self) {
        assert!(self.0.is_empty(), "{}", self.0.join("\n"));
    }
}

#[test]
fn a_false_stripe_whose_label_one_honest_file_lacks() {
    let mut trials = Trials::default();
    for (lost, forged) in [([0, 1], 0), ([0, 1], 1), ([2, 1], 2), ([0, 2], 2)] {
        for folders in FOLDERS {
            for write in [Fragment::without_trailer, Fragment::bytes] {
                let honest = [0, 1].map(|node| {
                    let file = &TRUTH.0[node];
                    without_label(file, file.without_trailer(), lost[node])
                });
                let shown = folders
                    .into_iter()
                    .zip(LIES[forged].0[1..].iter().map(write));
                let case = format!("{lost:?} lost, {forged} forged in {folders:?}");
                trials.run(&case, &stage(honest, shown), Expect::NothingWrong);
            }
        }
    }
    trials.finish();
}

#[test]
fn a_false_tail_for_files_that_were_cut_short() {
    let mut trials = Trials::default();
    for kept in 1..STRIPES {
        for folders in FOLDERS {
            let honest = [0, 1].map(|node| {
                let mut file = TRUTH.0[node].clone();
                file.records.truncate(kept);
                file.without_trailer()
            });
            let shown = folders.into_iter().zip(LIES[kept].files().split_off(1));
            let case = format!("{kept} kept, {folders:?}");
            trials.run(&case, &stage(honest, shown), Expect::NothingWrong);
        }
    }
    trials.finish();
}

#[test]
fn the_true_id_over_a_false_table() {
    let mut trials = Trials::default();
    let claim = |file: &Fragment| {
        Fragment {
            id: TRUTH.0[0].id,
            ..file.clone()
        }
        .bytes()
    };
    let layout = layout("2 of (a, b, c)");
    let later = Book::new(
        &Header::new("f", 16, 2000),
        layout.formula(),
        &layout,
        &[7; 150_000],
    );
    for (lie, book) in [("same header", &LIES[1]), ("later header", &later)] {
        let shown = || FOLDERS[0].into_iter().zip(book.0[1..].iter().map(claim));
        let whole = [0, 1].map(|node| TRUTH.0[node].bytes());
        let bare = [0, 1].map(|node| TRUTH.0[node].without_trailer());
        let mut rotten = whole.clone();
        rotten[0][10 * SECTOR..14 * SECTOR].fill(0);
        for (state, honest, expect) in [
            ("whole", whole, Expect::TheFileById),
            ("without trailers", bare, Expect::TheFileById),
            ("short of a stripe", rotten, Expect::NothingWrong),
            ("empty", [vec![], vec![]], Expect::NothingWrong),
        ] {
            trials.run(&format!("{lie}, {state}"), &stage(honest, shown()), expect);
        }
    }
    trials.finish();
}

#[test]
fn false_blocks_for_two_nodes_while_the_honest_records_have_rot() {
    let (mut trials, layout) = (Trials::default(), layout("2 of (a, b, c, d)"));
    let book = Book::new(
        &Header::new("f", 16, 1000),
        layout.formula(),
        &layout,
        &DATA,
    );
    let rotten = |node: usize, sector: usize| {
        let mut file = book.0[node].bytes();
        file[sector * SECTOR..][..SECTOR].fill(0);
        file
    };
    for folders in FOLDERS {
        let disks = Disks::new(layout.nodes());
        for (node, sector) in [(0, 1), (1, 4), (3, 7)] {
            disks.put(&layout.nodes()[node], "f", rotten(node, sector));
        }
        for (folder, mut file) in folders.into_iter().zip(book.0[1..].to_vec()) {
            falsify(&mut file);
            disks.0["c"]
                .files
                .insert(format!("{folder}/f.mec"), file.bytes());
        }
        trials.run(&format!("{folders:?}"), &disks, Expect::TheFile);
    }
    trials.finish();
}

#[test]
fn a_huge_holding_where_no_placement_is_left_to_refute_it() {
    let mut trials = Trials::default();
    let bare = |file: &Fragment| {
        Fragment {
            placement: vec![0; file.placement.len()],
            ..file.clone()
        }
        .bytes()
    };
    let all = |len, inner| {
        vec![Share {
            first: 0,
            len,
            inner,
        }]
    };
    // Copies of each symbol, from a few to more than the limits allow.
    for copies in [1, 16, 256, 700, 760, 767, 768, 1 << 20] {
        let mut file = TRUTH.0[2].clone();
        let gate = Gate {
            threshold: 1,
            capacity: copies,
            shares: all(copies, None),
        };
        file.header.root.shares = all(256, Some((1, gate)));
        let disks = stage(
            [0, 1].map(|node| bare(&TRUTH.0[node])),
            [("c", bare(&file))],
        );
        trials.run(&format!("{copies} copies"), &disks, Expect::TheFile);
    }
    trials.finish();
}

#[test]
fn tables_stand_in_for_the_seals_and_all_labels_of_a_stripe() {
    let mut trials = Trials::default();
    for stripe in 0..STRIPES {
        let [a, b, c] = [0, 1, 2].map(|node| {
            let mut bytes = without_label(&TRUTH.0[node], TRUTH.0[node].bytes(), stripe);
            bytes.truncate(bytes.len() - SEAL_LEN);
            bytes
        });
        // Only the seals and the last labels tell the length.
        let expect = if stripe + 1 < STRIPES {
            Expect::TheFile
        } else {
            Expect::NothingWrong
        };
        trials.run(
            &format!("stripe {stripe}"),
            &stage([a, b], [("c", c)]),
            expect,
        );
    }
    trials.finish();
}

#[test]
fn a_repair_does_not_spread_a_later_version_from_one_sites_subfolders() {
    let (mut trials, layout) = (Trials::default(), layout("2 of (a, b, c)"));
    let later = Book::new(
        &Header::new("f", 16, 2000),
        layout.formula(),
        &layout,
        b"lie",
    );
    for folders in FOLDERS {
        let honest = [0, 1].map(|node| TRUTH.0[node].bytes());
        let shown = folders.into_iter().zip(later.files().split_off(1));
        trials.run(
            &format!("{folders:?}"),
            &stage(honest, shown),
            Expect::TheFileById,
        );
    }
    trials.finish();
}
