//! Fragment files of format 2, their headers and placements, and tar streams.

use std::{fs, io};

use archive::store::{Memory, Site};
use archive::{Archiver, FileId, Options, Search, Survey};

use crate::{Target, layouts};

/// The files of `2 of (a, b, c)`.
const INTACT: [&[u8]; 3] = [
    include_bytes!("../../crates/archive/tests/golden/v2/flat/a.mec"),
    include_bytes!("../../crates/archive/tests/golden/v2/flat/b.mec"),
    include_bytes!("../../crates/archive/tests/golden/v2/flat/c.mec"),
];

const HEADER_MAGIC: &[u8] = b"MEC-FRAG\x02\0";
const SEAL_MAGIC: &[u8] = b"MEC-SEAL\x02\0";
const SEAL_LEN: usize = 118;
const MARKER: &[u8] = b"\xb2MEC";
const HASH_LEN: usize = 32;

/// No bytes make a decode by id give other data, or stop one that has enough intact files.
pub const FRAGMENT_FILE: Target = Target {
    name: "fragment-file-2",
    check: |input| {
        let data = archive::decode_bytes(&INTACT[1..]).unwrap();
        let id = FileId::of(&data);
        for file in [input, &with_good_checksums(input).unwrap_or_default()] {
            if let Ok(found) = archive::decode_bytes_with_id([file, INTACT[1]], id) {
                assert_eq!(found, data);
            }
            let found = archive::decode_bytes_with_id([file, INTACT[1], INTACT[2]], id);
            assert_eq!(found.unwrap(), data);
            use_in_every_way(&[file, INTACT[1]]);
        }
    },
    seeds: || {
        let first = |layout| stored(layout, b"data").take("0/f.mec");
        let samples = layouts::samples();
        let others = samples.iter().filter_map(first);
        others.chain([INTACT[0].to_vec()]).collect()
    },
};

/// The placement is the input from its second byte on, under a header that vouches for it.
pub const PLACEMENT: Target = Target {
    name: "placement",
    check: |input| {
        let Some((&count, placement)) = input.split_first() else {
            return;
        };
        let len = placement.len().max(128);
        let placement = [placement, &vec![0; len - placement.len()]].concat();
        // Features, stripe size, kind, mode, time, generation, nonce, 24 of 256, name and revision.
        let mut fields = [
            &[0, 0, 0, 0, 10, 0, 0, 0][..],
            &[0; 32],
            b"\x18\x80\x02\x01f\0",
        ]
        .concat();
        fields.extend([count & 0x7f, len as u8 | 0x80, (len >> 7) as u8]);
        fields.extend(blake3::hash(&placement).as_bytes());
        // Index, keeper, node, and twelve positions from 0.
        fields.extend(b"\0\x01\x01a\x01\0\x0c\0");
        let header_len = (HEADER_MAGIC.len() + 4 + fields.len() + HASH_LEN) as u32;
        let header = [HEADER_MAGIC, &header_len.to_le_bytes(), &fields].concat();
        use_in_every_way(&[&[&header[..], blake3::hash(&header).as_bytes(), &placement].concat()]);
    },
    seeds: || {
        let long = "n".repeat(100);
        let policies = [
            format!("2 of (a, b, {long})"),
            format!("2 of (a, 1 of (a, b): 2, 2 of (b, c, {long}))"),
        ];
        let placement = |policy: String| {
            let layout = mec::Layout::new(&policy.parse().unwrap()).unwrap();
            let file = stored(&layout, b"").take("0/f.mec").unwrap();
            let end = file.windows(4).position(|bytes| bytes == MARKER).unwrap();
            [
                &[layout.nodes().len() as u8],
                &file[header_len(&file).unwrap()..end],
            ]
            .concat()
        };
        policies.map(placement).into()
    },
};

/// Unpacking puts nothing beside its folder, and nothing at all if it fails.
pub const TAR: Target = Target {
    name: "tar",
    check: |input| {
        let mut stream = input.to_vec();
        let headers = stream.as_chunks_mut::<512>().0.iter_mut();
        for header in headers.filter(|header| header[257..].starts_with(b"ustar")) {
            header[148..156].fill(b' ');
            let sum: u32 = header.iter().map(|&byte| u32::from(byte)).sum();
            header[148..155].copy_from_slice(format!("{sum:06o}\0").as_bytes());
        }
        let (parent, survey) = (
            tempfile::tempdir().unwrap(),
            survey(stored(&single(), &stream)),
        );
        let outcome = survey
            .select(None)
            .unwrap()
            .unpack(parent.path().join("out"), false);
        let made = fs::read_dir(parent.path()).unwrap().count();
        assert_eq!(made, usize::from(outcome.is_ok()));
    },
    seeds: || {
        let (folder, memory) = (tempfile::tempdir().unwrap(), Memory::new());
        fs::create_dir(folder.path().join("d")).unwrap();
        fs::write(folder.path().join("d").join("n".repeat(120)), "content").unwrap();
        #[cfg(unix)]
        std::os::unix::fs::symlink("..", folder.path().join("up")).unwrap();
        let sites = Site::store(memory.clone()).into();
        Archiver::new(&single())
            .store_folder(&folder, "f", &sites)
            .unwrap();
        let mut stream = Vec::new();
        survey(memory)
            .select(None)
            .unwrap()
            .decode(&mut stream)
            .unwrap();
        vec![stream]
    },
};

fn single() -> mec::Layout {
    mec::Layout::new(&"a".parse().unwrap()).unwrap()
}

/// The fragment files of `data`, with the first node's at `0/f.mec`.
fn stored(layout: &mec::Layout, data: &[u8]) -> Memory {
    let memory = Memory::new();
    let archiver = Archiver::new(layout).stripe_size(archive::StripeSize::MIN);
    (archiver.store(data, "f", &Site::store(memory.clone()).into())).unwrap();
    let first = format!("{}/f.mec", archive::folder_names(layout.nodes())[0]);
    memory.insert("0/f.mec", memory.take(first).unwrap());
    memory
}

fn survey(memory: Memory) -> Survey {
    let options = Options::new().threads(std::num::NonZero::<usize>::MIN);
    Search::new()
        .sites(Site::store(memory).into())
        .run(&options)
        .unwrap()
}

/// Lists, salvages, verifies and repairs the files of nodes `a`, `b` and so on.
fn use_in_every_way(files: &[&[u8]]) {
    let memory = Memory::new();
    for (node, file) in ('a'..).zip(files) {
        memory.insert(format!("{node}/f.mec"), file.to_vec());
    }
    let survey = survey(memory);
    for version in survey.versions() {
        _ = survey.salvage(version.id(), |_| Ok(io::sink()));
    }
    for file in survey.inventory(None).files {
        let is_intact = file.verify().is_intact();
        assert!(file.repair().written.is_empty() || !is_intact);
        _ = file.repair_node("a");
    }
}

fn header_len(file: &[u8]) -> Option<usize> {
    let len = u32::from_le_bytes(*file.strip_prefix(HEADER_MAGIC)?.first_chunk()?) as usize;
    (HASH_LEN..=file.len()).contains(&len).then_some(len)
}

/// The file with its first header, its blocks and its seal made to pass their checks.
fn with_good_checksums(input: &[u8]) -> Option<Vec<u8>> {
    let (mut file, len) = (input.to_vec(), header_len(input)?);
    let hash = blake3::hash(&file[..len - HASH_LEN]);
    file[len - HASH_LEN..len].copy_from_slice(hash.as_bytes());
    let (header, mut streams) = (file[..len].to_vec(), 0usize);
    for start in len..input.len() {
        let rest = &mut file[start..];
        if rest.starts_with(MARKER) && rest.len() >= 16 {
            let place = u64::from_le_bytes(*rest[8..].first_chunk()?);
            streams += usize::from(place < 4096);
            let seed = hash.as_bytes()[4 * usize::from(streams > 1)..].first_chunk()?;
            let mut checksum = crc32fast::Hasher::new_with_initial(u32::from_le_bytes(*seed));
            checksum.update(
                rest.get(8..16 + (place % 4096) as usize)
                    .unwrap_or_default(),
            );
            rest[4..8].copy_from_slice(&checksum.finalize().to_le_bytes());
        } else if rest.starts_with(SEAL_MAGIC) && rest.len() >= SEAL_LEN {
            let (fields, checksum) = rest[..SEAL_LEN].split_at_mut(SEAL_LEN - HASH_LEN);
            checksum.copy_from_slice(blake3::hash(&[&header, &*fields].concat()).as_bytes());
        }
    }
    Some(file)
}
