//! Format 2 is what its page says.

use std::time::{Duration, UNIX_EPOCH};

use archive::{Archiver, StripeSize};
use mec::{Formula, Layout, NodeSet};

use crate::book::{self, Book, Header, SECTOR};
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

fn assert_by_the_book(policy: &Formula, layout: &Layout, bits: u8, len: usize) {
    let data = random_bytes(len as u64, len);
    let files = store(policy, layout, bits, &data);
    let stamp = Header {
        nonce: Header::read(&files[0]).nonce,
        mode: 0o640,
        ..Header::new("f", bits, TIME)
    };
    for (file, expected) in files.iter().zip(Book::new(&stamp, policy, layout, &data).0) {
        let case = format!(
            "{len} bytes under {}, {}",
            layout.formula(),
            expected.header.node
        );
        assert_eq!(Header::read(file).root, expected.header.root, "{case}");
        let expected = expected.bytes();
        let difference = file.iter().zip(&expected).position(|(a, b)| a != b);
        assert_eq!((difference, file.len()), (None, expected.len()), "{case}");
    }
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
