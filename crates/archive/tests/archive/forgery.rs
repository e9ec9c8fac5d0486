//! One site that writes sound checksums over false contents.

use std::sync::LazyLock;

use archive::{FileId, State};
use mec::Layout;

use crate::book::{Book, Fragment, Gate, Header, SECTOR, Share, hash};
use crate::disks::{Disks, decode};
use crate::support::{layout, random_bytes};

/// The largest number of the format.
const HUGE: usize = u32::MAX as usize;
/// Over a hundred times the file, and less than any of the huge claims would take.
const MEMORY: u64 = 16 << 20;

struct Truth {
    layout: Layout,
    data: Vec<u8>,
    book: Book,
    files: Vec<Vec<u8>>,
    /// Honest files that can each lose a sector, without help from the liar, which is node 0.
    rotting: [usize; 3],
    /// Other content of that length under the same header.
    other: Book,
}

static TRUTHS: LazyLock<[Truth; 2]> = LazyLock::new(|| {
    let nested = "2 of (2 of (a, b, c), 2 of (d, e, f), g)";
    [("2 of (a, b, c, d)", [1, 2, 3]), (nested, [1, 3, 6])].map(|(policy, rotting)| {
        let (layout, data) = (layout(policy), random_bytes(1, 70_000));
        let write = |data| Book::new(&Header::new("f", 16, 1000), layout.formula(), &layout, data);
        let other = random_bytes(2, data.len());
        let (book, other) = (write(&data), write(&other));
        Truth {
            files: book.files(),
            layout,
            data,
            book,
            rotting,
            other,
        }
    })
});

#[derive(Clone, Copy, Debug, PartialEq)]
enum Honest {
    Intact,
    Rotten,
    WithoutTrailers,
}

#[derive(Clone, Copy, PartialEq)]
enum Shows {
    NoRival,
    /// The lie may pass for another version, so that only the id gives the file.
    Rival,
}

fn stage(truth: &Truth, honest: Honest, forged: Vec<u8>) -> Disks {
    let disks = Disks::new(truth.layout.nodes());
    for (index, node) in truth.layout.nodes().iter().enumerate() {
        let mut file = truth.files[index].clone();
        match (honest, truth.rotting.iter().position(|&it| it == index)) {
            (Honest::Rotten, Some(nth)) => file[[1, 2, 7][nth] * SECTOR..][..SECTOR].fill(0),
            (Honest::WithoutTrailers, _) => file = truth.book.0[index].without_trailer(),
            _ => {}
        }
        disks.put(node, "f", file);
    }
    disks.put("a", "f", forged);
    disks
}

/// What went wrong first.
fn trial(truth: &Truth, disks: &Disks, honest: Honest, shows: Shows) -> Result<(), String> {
    let survey = disks.survey();
    let has_rival = shows == Shows::Rival && survey.versions().len() > 1;
    let id = FileId::of(&truth.data);
    for asked in [None, Some(id)] {
        match decode(&survey, asked) {
            Ok(data) if data == truth.data => {}
            Ok(_) => return Err("WRONG BYTES".to_owned()),
            Err(_) if has_rival && asked.is_none() => {}
            Err(error) => return Err(format!("decode of {asked:?}: {error}")),
        }
    }
    // What a user would run first, and it must not spread the lie.
    for file in survey
        .inventory(None)
        .files
        .iter()
        .filter(|it| it.id() != id)
    {
        if file.verify().is_intact() || !file.repair().written.is_empty() {
            return Err("the forgery is intact, or was repaired".to_owned());
        }
    }
    let files = survey.inventory(has_rival.then_some(id)).files;
    let verified = files
        .iter()
        .filter(|it| it.id() == id)
        .map(|it| (it, it.verify()));
    let (file, health) = (verified.min_by_key(|it| it.1.loss.is_some())).ok_or("not listed")?;
    let blamed = health
        .fragments
        .iter()
        .filter(|it| it.state != State::Intact);
    let blamed = Vec::from_iter(blamed.map(|it| &*it.node));
    if !blamed.contains(&"a") || honest == Honest::Intact && blamed.len() > 1 {
        return Err(format!("verify blames {blamed:?}"));
    }
    let repair = file.repair();
    let now = truth.layout.nodes().iter().map(|node| disks.get(node, "f"));
    match now.eq(truth.files.iter().cloned().map(Some)) && repair.failures.is_empty() {
        true => Ok(()),
        false => Err(format!("not restored: {repair:?}")),
    }
}

fn withstands_bytes(shows: Shows, forge: impl Fn(&Truth) -> Vec<u8>) {
    let mut failures = Vec::new();
    for truth in &*TRUTHS {
        let forged = forge(truth);
        for honest in [Honest::Intact, Honest::Rotten, Honest::WithoutTrailers] {
            let (disks, mut result) = (stage(truth, honest, forged.clone()), Ok(()));
            let used = allocation_counter::measure(|| result = trial(truth, &disks, honest, shows));
            if !(truth.data.len() as u64..MEMORY).contains(&used.bytes_max) {
                result = result.and(Err(format!("held {} bytes", used.bytes_max)));
            }
            let policy = truth.layout.formula();
            failures.extend(
                result
                    .err()
                    .map(|why| format!("{policy}, {honest:?}: {why}")),
            );
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[track_caller]
fn withstands(shows: Shows, forge: impl Fn(&mut Fragment)) {
    withstands_bytes(shows, |truth| {
        let mut file = truth.book.0[0].clone();
        forge(&mut file);
        file.bytes()
    });
}

pub(crate) fn falsify(file: &mut Fragment) {
    for record in &mut file.records {
        record
            .symbols
            .iter_mut()
            .step_by(500)
            .for_each(|it| *it ^= 1);
    }
}

fn replace_placement(file: &mut Fragment, placement: Vec<u8>) {
    (file.header.placement_len, file.header.placement_hash) = (placement.len(), hash(&placement));
    file.placement = placement;
}

#[test]
fn false_symbols_under_the_old_label() {
    withstands(Shows::NoRival, falsify);
}

#[test]
fn false_symbols_under_their_own_hash() {
    withstands(Shows::NoRival, |file| {
        falsify(file);
        file.relabel();
    });
}

#[test]
fn false_symbols_without_a_label() {
    withstands_bytes(Shows::NoRival, |truth| {
        let mut file = truth.book.0[0].clone();
        falsify(&mut file);
        let mut bytes = file.bytes();
        let labels = file.labels_in(&bytes);
        assert_eq!(labels.len(), file.records.len());
        labels.into_iter().for_each(|at| bytes[at] ^= 1);
        bytes
    });
}

#[test]
fn false_symbols_under_roots_of_their_own() {
    withstands_bytes(Shows::Rival, |truth| {
        let mut book = truth.book.clone();
        falsify(&mut book.0[0]);
        book.commit();
        book.0[0].bytes()
    });
}

#[test]
fn other_content_under_the_same_header() {
    withstands_bytes(Shows::Rival, |truth| truth.other.0[0].bytes());
    withstands_bytes(Shows::Rival, |truth| truth.other.0[0].without_trailer());
}

#[test]
fn a_table_with_a_false_hash() {
    withstands(Shows::Rival, |file| file.table[0] ^= 1);
}

#[test]
fn a_table_with_a_false_root() {
    withstands(Shows::Rival, |file| file.table[32] ^= 1);
}

#[test]
fn a_seal_with_a_false_id() {
    withstands(Shows::Rival, |file| file.id[0] ^= 1);
}

#[test]
fn a_seal_with_a_false_length() {
    for len in [69_999, 0] {
        withstands(Shows::Rival, |file| file.file_len = len);
    }
}

#[test]
fn a_seal_with_a_huge_length() {
    for len in [u64::MAX, 1 << 40, 1 << 39] {
        withstands(Shows::Rival, |file| file.file_len = len);
    }
}

#[test]
fn labels_that_end_the_file_early() {
    withstands_bytes(Shows::Rival, |truth| {
        let mut file = truth.book.0[0].clone();
        file.records.truncate(1);
        file.records[0].is_last = true;
        file.without_trailer()
    });
}

#[test]
fn labels_with_huge_numbers() {
    for (index, len) in [(HUGE, 1), ((1 << 24) - 1, 1), (1, HUGE)] {
        withstands_bytes(Shows::Rival, |truth| {
            let mut file = truth.book.0[0].clone();
            (file.records[1].index, file.records[1].len) = (index, len);
            file.without_trailer()
        });
    }
}

#[test]
fn the_holding_of_another_node() {
    withstands_bytes(Shows::NoRival, |truth| {
        let mut file = truth.book.0[0].clone();
        file.header.root = truth.book.0[1].header.root.clone();
        file.relabel();
        file.bytes()
    });
}

#[test]
fn a_holding_that_suffices_alone() {
    withstands(Shows::NoRival, |file| {
        let (len, root) = (file.header.root.threshold, &mut file.header.root);
        root.shares = vec![Share {
            first: 0,
            len,
            inner: None,
        }];
        let symbols = random_bytes(3, (1usize << 16).next_multiple_of(len));
        file.records
            .iter_mut()
            .for_each(|it| it.symbols.clone_from(&symbols));
        file.relabel();
    });
}

#[test]
fn the_index_and_name_of_another_node() {
    withstands_bytes(Shows::NoRival, |truth| {
        let mut file = truth.book.0[1].clone();
        falsify(&mut file);
        file.bytes()
    });
}

#[test]
fn a_placement_that_its_hash_contradicts() {
    withstands(Shows::NoRival, |file| file.placement[12] ^= 32);
}

#[test]
fn a_placement_of_its_own() {
    withstands(Shows::Rival, |file| {
        // It renames node `b`.
        let mut placement = file.placement.clone();
        placement[14] = b'z';
        replace_placement(file, placement);
    });
}

#[test]
fn a_placement_with_huge_counts() {
    let huge = b"\xff\xff\xff\xff\x0f";
    let deep = b"\0\0\x01\x01\x01\x01\x01".repeat(20_000);
    let gate = [b"\x01\x01a\0\0\x01\x01", &huge[..]].concat();
    for rest in [huge.to_vec(), gate, [b"\x01\x01a", &deep[..]].concat()] {
        let placement = [b"MEC-PLAC\x02\0", &rest[..]].concat();
        withstands(Shows::Rival, |file| {
            replace_placement(file, placement.clone())
        });
    }
}

#[test]
fn a_header_with_huge_counts() {
    withstands(Shows::Rival, |file| file.header.files = 1 << 20);
    withstands(Shows::Rival, |file| file.header.files = HUGE);
    withstands(Shows::Rival, |file| file.header.placement_len = HUGE);
    withstands(Shows::Rival, |file| file.header.root.capacity = HUGE);
    withstands(Shows::Rival, |file| file.header.root.shares[0].len = HUGE);
    withstands(Shows::Rival, |file| file.header.stripe_bits = 255);
}

#[test]
fn a_holding_that_unfolds_without_end() {
    for (len, depth) in [(256, 2), (256, 8), (1, 1000)] {
        withstands(Shows::Rival, |file| {
            let mut shares = vec![Share {
                first: 0,
                len,
                inner: None,
            }];
            for _ in 0..depth {
                let gate = Gate {
                    threshold: len,
                    capacity: 256,
                    shares,
                };
                shares = vec![Share {
                    first: 0,
                    len,
                    inner: Some((1, gate)),
                }];
            }
            file.header.root.shares = shares;
        });
    }
}

#[test]
fn a_newer_release_is_asked_for_and_no_older_version_given() {
    let changes: [fn(&mut Header); 2] = [|it| it.features = 1, |it| it.revision = 1];
    for change in changes {
        withstands(Shows::Rival, |file| change(&mut file.header));

        let mut file = TRUTHS[0].other.0[0].clone();
        file.header.generation += 1;
        change(&mut file.header);
        let survey = stage(&TRUTHS[0], Honest::Intact, file.bytes()).survey();
        assert!(decode(&survey, None).is_err());
        assert!(
            survey
                .unusable()
                .any(|it| it.to_string().contains("newer release"))
        );
    }
}
