//! Manifests, records and whole fragment files of format 1.

use std::sync::LazyLock;

use archive::{Content, Manifest, Record, StripeSize};

use crate::{Target, layouts};

const DATA: &[u8] = b"The one file that all of these fragments belong to.";

const SEAL_MAGIC: &[u8] = b"MEC-SEAL";
/// A seal ends in the manifest's offset and length, its hash, and the seal's own checksum.
const SEAL_LEN: usize = 94;
const HASH_LEN: usize = 32;

pub const MANIFEST: Target = Target {
    name: "manifest",
    check: |input| {
        if let Ok(manifest) = Manifest::from_bytes(input) {
            assert_eq!(manifest.to_bytes(), input);
            let content = manifest.content();
            let last = content.stripe_range(content.stripe_count() - 1);
            assert_eq!(last.end, content.file_len());
        }
        if let Ok(record) = Record::parse(input) {
            assert_eq!(record.to_bytes(), input);
        }
    },
    seeds: || {
        let proof = vec![[2; HASH_LEN].into(); 2];
        let record = Record::from_parts(3, 1, [1; HASH_LEN].into(), 100, DATA, proof).unwrap();
        let manifests = layouts::samples().into_iter().zip(1..).map(manifest);
        manifests.chain([record.to_bytes()]).collect()
    },
};

pub const FRAGMENT_FILE: Target = Target {
    name: "fragment-file",
    check: check_fragment_file,
    seeds: || {
        let encode = |layout| archive::encode_bytes(layout, DATA).unwrap().remove(0);
        layouts::samples().iter().map(encode).collect()
    },
};

/// The fragment files of `2 of (a, b, c)`.
static INTACT: LazyLock<Vec<Vec<u8>>> =
    LazyLock::new(|| archive::encode_bytes(&layouts::samples()[0], DATA).unwrap());

fn manifest((layout, stripes): (mec::Layout, u8)) -> Vec<u8> {
    let size = StripeSize::MIN;
    let mut content = Content::builder(size);
    for index in 0..stripes {
        let hash = size.hash(index.into(), &vec![index; size.get()]).unwrap();
        content.push(hash).unwrap();
    }
    let roots = (0..stripes).map(|index| [index; HASH_LEN].into()).collect();
    Manifest::new(content.finish(), layout, roots)
        .unwrap()
        .to_bytes()
}

/// No bytes make a decode give other data, or stop one that has enough intact files without them.
fn check_fragment_file(input: &[u8]) {
    for file in [input, &resealed(input)] {
        if let Ok(data) = archive::decode_bytes([file, &INTACT[1]]) {
            assert_eq!(data, DATA);
        }
        let data = archive::decode_bytes([file, &INTACT[1], &INTACT[2]]);
        assert_eq!(data.unwrap(), DATA);
    }
}

/// The file with its seals made to fit, so that a changed manifest gets past the checksums.
fn resealed(input: &[u8]) -> Vec<u8> {
    let mut file = input.to_vec();
    for (start, seal) in input.windows(SEAL_LEN).enumerate() {
        if !seal.starts_with(SEAL_MAGIC) {
            continue;
        }
        let number = |from_end: usize| {
            let bytes = seal[SEAL_LEN - 2 * HASH_LEN - from_end..]
                .first_chunk()
                .unwrap();
            u64::from_le_bytes(*bytes) as usize
        };
        let manifest = input
            .get(number(16)..)
            .and_then(|rest| rest.get(..number(8)));
        let (fields, checksum) = file[start..][..SEAL_LEN].split_at_mut(SEAL_LEN - HASH_LEN);
        let hash = blake3::hash(manifest.unwrap_or_default());
        fields[SEAL_LEN - 2 * HASH_LEN..].copy_from_slice(hash.as_bytes());
        checksum.copy_from_slice(blake3::hash(fields).as_bytes());
    }
    file
}
