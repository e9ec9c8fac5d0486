//! The bytes of the formats, which must never change.

use archive::{FileId, FormatError, Manifest, Record, decode_bytes, encode_bytes, folder_names};

use crate::support::{STRIPE, by_the_book, encode, layout, random_bytes};

const GOLDEN: [&[u8]; 4] = [
    include_bytes!("../golden/v1/a.mec"),
    include_bytes!("../golden/v1/b.mec"),
    include_bytes!("../golden/v1/c.mec"),
    include_bytes!("../golden/v1/d.mec"),
];
const GOLDEN_POLICY: &str = "2 of (a, b, c and d)";

fn golden_data() -> Vec<u8> {
    (0..2500u32).map(|index| (index % 251) as u8).collect()
}

#[test]
fn the_golden_files_are_still_written_and_still_open() {
    assert!(encode(&layout(GOLDEN_POLICY), &golden_data()).0 == GOLDEN);
    assert_eq!(decode_bytes(&GOLDEN[1..]).unwrap(), golden_data());
}

#[test]
fn files_are_written_as_the_format_page_says() {
    for policy in ["a", GOLDEN_POLICY, "3 of (a: 2, b, 2 of (c, d, a), e)"] {
        for len in [0, 1, STRIPE, STRIPE + 1, 5 * STRIPE] {
            let (layout, data) = (layout(policy), random_bytes(2, len));
            assert!(
                encode(&layout, &data).0 == by_the_book(&layout, &data, |_, _| ()),
                "{policy}, {len}"
            );
        }
    }
}

#[test]
fn bytes_in_memory_round_trip() {
    let (layout, data) = (layout(GOLDEN_POLICY), random_bytes(3, 3 << 20));
    let files = encode_bytes(&layout, &data).unwrap();
    assert!(decode_bytes([&files[3], &files[0], &vec![], &files[2]]).unwrap() == data);
    let error = decode_bytes(&files[2..]).unwrap_err();
    assert_eq!(
        error.to_string(),
        "too few fragments: found c and d; adding a would be enough"
    );
}

#[test]
fn a_manifest_has_one_encoding_and_answers_to_its_id() {
    let (_, manifest) = encode(&layout(GOLDEN_POLICY), &golden_data());
    let (id, bytes) = (FileId::of(&golden_data()), manifest.to_bytes());
    assert_eq!(Manifest::from_bytes_of(id, &bytes), Ok(manifest));
    let other = Manifest::from_bytes_of(FileId::of(b"other"), &bytes);
    assert!(matches!(other, Err(FormatError::OtherFile { .. })));
    assert!(Manifest::from_bytes(&[&bytes[..], &[0]].concat()).is_err());
    for at in 0..bytes.len() {
        assert!(Manifest::from_bytes(&bytes[..at]).is_err());
        for flip in [1, 0x80] {
            let mut changed = bytes.clone();
            changed[at] ^= flip;
            assert!(Manifest::from_bytes(&changed).map_or(true, |read| read.to_bytes() == changed));
        }
    }
}

#[test]
fn a_record_is_the_same_alone_and_in_a_file() {
    let (layout, data) = (layout(GOLDEN_POLICY), golden_data());
    let (committer, fragments) = (
        Manifest::committer_for(&layout),
        mec::encode(&layout, &data[STRIPE..2 * STRIPE]),
    );
    let checked = committer
        .commit(STRIPE as u64, &fragments)
        .unwrap()
        .attach(2, &fragments[2])
        .unwrap();
    let bytes = Record::new(1, &checked).unwrap().to_bytes();
    assert!(GOLDEN[2].windows(bytes.len()).any(|window| window == bytes));

    let passes = |bytes: &[u8]| {
        Record::parse(bytes)
            .is_ok_and(|record| record.stripe() == 1 && record.check(&committer).is_ok())
    };
    assert!(passes(&bytes) && !passes(&[&bytes[..], &[0]].concat()));
    for at in 0..bytes.len() {
        let mut changed = bytes.clone();
        changed[at] ^= 4;
        assert!(!passes(&changed) && !passes(&bytes[..at]), "{at}");
    }
}

#[test]
fn folder_names_never_change() {
    let folders = folder_names(&["SDF 1", "Boötes", "../up", "CON", "Twin", "twin"]);
    let disguised = |start: &str, name: &str| {
        format!("{start}~{}", &blake3::hash(name.as_bytes()).to_hex()[..16])
    };
    let expected = [
        ("___up", "../up"),
        ("CON", "CON"),
        ("Twin", "Twin"),
        ("twin", "twin"),
    ];
    assert_eq!(folders[..2], ["SDF 1", "Boötes"]);
    assert_eq!(
        folders[2..],
        expected.map(|(start, name)| disguised(start, name))
    );
}
