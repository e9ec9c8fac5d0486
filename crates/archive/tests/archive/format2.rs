//! Format 2 is what its page says.

use std::collections::{BTreeMap, BTreeSet};
use std::time::{Duration, UNIX_EPOCH};

use archive::{Archiver, StripeSize};
use mec::{Formula, Layout, NodeSet};

use crate::book::{self, Book, FRONT, Fragment, Header, Plan, SECTOR, TRAILER};
use crate::disks::{Disks, decode};
use crate::support::{layout, random_bytes};

const TIME: u64 = 1_700_000_000_123_456_789;
const SMALL: [&str; 10] = [
    "2 of (a, b, c)",
    "5 of (a: 3, b: 2, c: 2, d)",
    "1 of (a, b)",
    "all of (a, b, c)",
    "2 of (a, b, a, c)",
    "2 of (a, a, b, c)",
    "2 of (a, 2 of (b, c, d), 1 of (e, f))",
    "3 of (2 of (a, b, c): 2, d, all of (a, e): 2)",
    "2 of (1 of (a, 2 of (b, c, d)), all of (b, d), c)",
    "200 of (a: 100, b: 100, c: 101)",
];

fn store(policy: &Formula, layout: &Layout, bits: u8, data: &[u8]) -> Vec<Vec<u8>> {
    let disks = Disks::new(layout.nodes());
    let archiver = Archiver::new(layout)
        .policy(policy)
        .stripe_size(StripeSize::new(1 << bits).unwrap())
        .time(UNIX_EPOCH + Duration::from_nanos(TIME));
    archiver
        .mode(0o640)
        .store(data, "f", &disks.sites())
        .unwrap();
    Vec::from_iter(layout.nodes().iter().map(|it| disks.take(it, "f").unwrap()))
}

fn assert_by_the_book(policy: &Formula, layout: &Layout, bits: u8, len: usize) -> Book {
    let data = random_bytes(len as u64, len);
    let files = store(policy, layout, bits, &data);
    let stamp = Header {
        nonce: Header::read(&files[0]).nonce,
        mode: 0o640,
        ..Header::new("f", bits, TIME)
    };
    let keeps = |file: usize| Header::read(&files[file]).keeps > 0;
    let others = (0..files.len()).filter(|&it| !keeps(it));
    assert!(
        !layout.is_sufficient(&others.collect()),
        "some set decodes without a keeper"
    );
    let plan = Plan::with_keepers(policy, layout.formula(), keeps);
    let book = Book::planned(&stamp, &plan, &data);
    for (file, expected) in files.iter().zip(&book.0) {
        let case = format!(
            "{len} bytes under {}, {}",
            layout.formula(),
            expected.header.node
        );
        let header = Header::read(file);
        assert_eq!(header.root, expected.header.root, "{case}");
        assert_eq!(header.keeps, expected.header.keeps, "{case}");
        let expected = expected.bytes();
        let difference = file.iter().zip(&expected).position(|(a, b)| a != b);
        assert_eq!((difference, file.len()), (None, expected.len()), "{case}");
    }
    book
}

fn assert_lengths(policy: &str, bits: u8, lens: impl IntoIterator<Item = usize>) {
    let layout = layout(policy);
    for len in lens {
        assert_by_the_book(layout.formula(), &layout, bits, len);
    }
}

fn flat(threshold: usize, total: usize) -> String {
    let nodes = Vec::from_iter((0..total).map(|node| format!("node{node}")));
    format!("{threshold} of ({})", nodes.join(", "))
}

#[test]
fn every_byte_is_as_the_page_says() {
    for policy in SMALL {
        assert_lengths(policy, 12, [0, 1, 4095, 4096, 4097, 8192, 30_000]);
    }
}

#[test]
fn wide_gates_are_as_the_page_says() {
    for policy in [
        "20 of (a: 150, b: 150)",
        "1 of (a: 150, b: 150)",
        "300 of (a: 150, b: 150)",
        "2 of (a, b, 200 of (c: 100, d: 100, e: 100))",
        "200 of (a: 100, b: 100, 2 of (c, d, e): 100)",
    ] {
        assert_lengths(policy, 14, [0, 1, 16_385]);
    }
}

#[test]
fn flat_layouts_are_multiplied_as_the_page_says() {
    for (threshold, total) in [(4, 6), (5, 7), (7, 20), (1, 8), (1, 9), (3, 30), (25, 30)] {
        assert_lengths(&flat(threshold, total), 10, [100]);
    }
}

#[test]
fn a_short_last_stripe_is_padded_to_64_kib_at_most() {
    assert_lengths("2 of (a, 1 of (b, c))", 17, [(1 << 17) + 1, (3 << 16) + 1]);
}

#[test]
fn the_table_starts_anywhere_in_a_sector() {
    // The body's end moves byte by byte over the start of sector 3, where a copy may lie.
    let (policy, stamp) = ("1 of (1 of (a))", Header::new("f", 14, TIME));
    let book = Book::new(
        &stamp,
        &policy.parse().unwrap(),
        &layout(policy),
        &[0; 10_000],
    );
    let end = 10_000 + 3 * SECTOR - book.0[0].without_trailer().len();
    assert_lengths(policy, 14, end - 100..end + 20);
}

#[test]
fn a_long_front_is_copied_in_part_or_not_at_all() {
    let long = |letter: &str| letter.repeat(120);
    let names = Vec::from_iter(('a'..='r').map(|it| long(&it.to_string())));
    assert_lengths(&format!("1 of (1 of ({}))", names.join(", ")), 14, [16_000]);
    let shares = vec!["1 of (a, b)"; 250].join(", ");
    assert_lengths(&format!("1 of ({shares})"), 10, [70]);
}

#[test]
fn the_placement_holds_the_policy_beside_the_layout() {
    let policy = "70000 of (idle, c: 40000, b: 40000, a: 40000)"
        .parse()
        .unwrap();
    assert_by_the_book(&policy, &layout("2 of (a, b, c)"), 10, 3000);
}

#[test]
fn exactly_the_sufficient_sets_decode_with_or_without_a_placement() {
    for policy in SMALL {
        let (layout, data) = (layout(policy), random_bytes(3, 2500));
        let (nodes, files) = (layout.nodes(), store(layout.formula(), &layout, 10, &data));
        for mask in 1..1 << nodes.len() {
            let set: NodeSet = (0..nodes.len()).filter(|it| mask >> it & 1 == 1).collect();
            let expected = layout.is_sufficient(&set).then(|| data.clone());
            let kept = Vec::from_iter(set.iter().map(|node| &files[node][..]));
            assert!(book::decode(&kept) == expected, "{policy}, {mask:b}");
            for has_placement in [true, false] {
                let disks = Disks::new(nodes);
                for node in set.iter() {
                    let mut file = files[node].clone();
                    let len = Header::read(&file).placement_len;
                    for start in memchr::memmem::find_iter(&files[node], b"MEC-PLAC") {
                        file[start..][..len * usize::from(!has_placement)].fill(0);
                    }
                    disks.put(&nodes[node], "f", file);
                }
                let decoded = decode(&disks.survey(), None).ok();
                assert!(decoded == expected, "{policy}, {mask:b}, {has_placement}");
            }
        }
    }
}

#[test]
fn a_child_takes_its_positions_joined_beyond_1024_parts_or_the_threshold() {
    for (policy, group) in [
        ("32 of (32 of (b: 21, c: 20): 3, a: 31)", 1),
        ("25 of (41 of (b: 21, c: 22): 3, a: 24)", 3),
        ("2 of (2 of (b, c, d): 2, a, e)", 1),
        ("2 of (2 of (b, c, d): 3, a, e)", 3),
        ("8 of (8 of (16 of (b: 9, c: 8): 3, d: 7): 3, a: 7)", 1),
        ("8 of (8 of (17 of (b: 9, c: 10): 3, d: 7): 3, a: 7)", 3),
        ("40 of (40 of (2 of (b, c, e): 3, d: 39): 20, a: 39)", 20),
        (
            "40 of (40 of (13 of (b: 7, c: 8): 3, d: 39): 20, a: 39)",
            20,
        ),
    ] {
        let layout = layout(policy);
        let book = assert_by_the_book(layout.formula(), &layout, 12, 5000);
        let inner = book.0[0].header.root.shares[0].inner.as_ref();
        assert_eq!(inner.unwrap().0, group, "{policy}");
        let files = book.files();
        let decoded = book::decode(&Vec::from_iter(files.iter().map(|it| &it[..])));
        assert!(decoded == Some(random_bytes(5000, 5000)), "{policy}");
    }
}

/// Long names make a long placement of few nodes.
fn long_named(threshold: usize, total: usize) -> Layout {
    layout(&flat(threshold, total).replace("node", &"n".repeat(118)))
}

/// Stores the files as `damage` leaves them, and expects all to be restored.
fn assert_restored(book: &Book, data: &[u8], damage: impl Fn(&Fragment) -> Option<Vec<u8>>) {
    let nodes = Vec::from_iter(book.0.iter().map(|it| &it.header.node));
    let disks = Disks::new(&nodes);
    for file in &book.0 {
        if let Some(bytes) = damage(file) {
            disks.put(&file.header.node, "f", bytes);
        }
    }
    let is_as_written =
        || (book.0.iter()).all(|it| disks.get(&it.header.node, "f") == Some(it.bytes()));
    let survey = disks.survey();
    assert!(decode(&survey, None).unwrap() == data);
    let files = survey.inventory(None).files;
    assert_eq!(files.len(), 1);
    let health = files[0].verify();
    assert!(health.loss.is_none(), "{:?}", health.loss);
    assert_eq!(health.is_intact(), is_as_written());
    let repair = files[0].repair();
    assert!(repair.failures.is_empty() && is_as_written(), "{repair:?}");
    assert!(disks.survey().inventory(None).files[0].verify().is_intact());
}

fn without_first_sector(file: &Fragment) -> Option<Vec<u8>> {
    let mut bytes = file.bytes();
    bytes.iter_mut().take(SECTOR).for_each(|it| *it = 0);
    Some(bytes)
}

#[test]
fn a_placement_above_1024_bytes_lies_at_both_ends() {
    let mut ends = BTreeMap::new();
    for len in 30..90 {
        let policy = flat(2, 7).replace("node", &"n".repeat(118));
        let layout = layout(&policy.replace(')', &format!(", {})", "x".repeat(len))));
        let header = &assert_by_the_book(layout.formula(), &layout, 10, 10).0[0].header;
        ends.insert(header.placement_len, header.keeps);
    }
    assert_eq!((ends[&1024], ends[&1025]), (FRONT, FRONT | TRAILER));

    // The first sector holds blocks too, so a fixed header keeps chance out of it.
    let (layout, data) = (long_named(2, 10), random_bytes(1, 70_000));
    let book = Book::new(
        &Header::new("f", 16, TIME),
        layout.formula(),
        &layout,
        &data,
    );
    assert!(book.0.iter().all(|it| it.header.keeps == FRONT | TRAILER));
    assert_restored(&book, &data, without_first_sector);
    assert_restored(&book, &data, |file| Some(file.without_trailer()));
}

#[test]
fn of_many_nodes_only_some_keep_the_placement() {
    let both = FRONT | TRAILER;
    for (threshold, total, expected) in [
        (30, 40, &[both][..]),
        (50, 60, &[0, both]),
        (36, 60, &[0, both]),
        (10, 60, &[0, FRONT, TRAILER]),
    ] {
        let layout = long_named(threshold, total);
        let book = assert_by_the_book(layout.formula(), &layout, 10, 1500);
        let ends = BTreeSet::from_iter(book.0.iter().map(|it| it.header.keeps));
        assert!(ends.iter().eq(expected), "{threshold} of {total}: {ends:?}");

        let data = random_bytes(1500, 1500);
        assert_restored(&book, &data, |file| Some(file.without_trailer()));
    }
}

#[test]
fn placements_at_each_end_in_turn_survive_the_first_sector() {
    let len = 60_000;
    let (layout, data) = (long_named(10, 60), random_bytes(1, len));
    let plan = Plan::with_keepers(layout.formula(), layout.formula(), |file| file < 51);
    let book = Book::planned(&Header::new("f", 16, TIME), &plan, &data);
    assert_eq!(plan.keeps[..2], [FRONT, TRAILER]);
    assert_restored(&book, &data, without_first_sector);
}

#[test]
fn notes_and_a_policy_of_an_unknown_kind_are_passed_over_and_kept() {
    let (layout, data) = (layout("2 of (a, b, c)"), random_bytes(1, 30_000));
    for (notes, kind) in [(300, None), (0, Some(1)), (5, Some(127)), (0, Some(300))] {
        let stamp = Header {
            notes: random_bytes(2, notes),
            ..Header::new("f", 12, TIME)
        };
        let mut plan = Plan::new(layout.formula(), layout.formula());
        plan.foreign_policy = kind.map(|kind| (kind, vec![0xFF; 40]));
        let book = Book::planned(&stamp, &plan, &data);
        assert_restored(&book, &data, |file| Some(file.bytes()));
        assert_restored(&book, &data, |file| {
            (file.header.index > 0).then(|| file.bytes())
        });
        assert_restored(&book, &data, |file| Some(file.without_trailer()));
    }
}
