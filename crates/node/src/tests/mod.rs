//! What the unit tests share, and the tests of the formats.

mod formats;

use std::fs;
use std::path::{Path, PathBuf};

use archive::{Content, Manifest};
use gavid::{Disperser, Message, Step};

use crate::name::{Name, Upload};
use crate::{Cluster, Protocol, SecretKey};

pub(crate) const STRIPE: usize = 1024;

pub(crate) fn golden(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("tests/golden")
        .join(name)
}

/// Compares with a golden file. A missing one is written, for review, and the test fails.
#[track_caller]
pub(crate) fn assert_golden(name: &str, found: impl AsRef<[u8]>) {
    let (path, found) = (golden(name), found.as_ref());
    let Ok(expected) = fs::read(&path) else {
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(&path, found).unwrap();
        panic!("wrote the new golden file {name}");
    };
    assert!(
        expected == found,
        "{name} has changed to:\n{}",
        String::from_utf8_lossy(found)
    );
}

pub(crate) fn key(seed: u8) -> SecretKey {
    SecretKey::from_seed([seed; 32])
}

/// `3 of (a, b, c, d)`, with the keys 1 to 4 and a client with the key 9.
pub(crate) fn fixed_cluster() -> Cluster {
    Cluster::load(golden("cluster.toml")).unwrap()
}

pub(crate) fn upload(nonce: u8) -> Upload {
    Upload {
        owner: key(9).public(),
        nonce: [nonce; 16],
        protocol: Protocol::Lean,
    }
}

pub(crate) fn noise(seed: u8, len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    blake3::Hasher::new()
        .update(&[seed])
        .finalize_xof()
        .fill(&mut bytes);
    bytes
}

/// An instance as its client starts it.
pub(crate) struct Started {
    pub(crate) name: Name,
    pub(crate) disperser: Disperser,
    pub(crate) step: Step,
}

impl Started {
    pub(crate) fn new(cluster: &Cluster, name: Name, data: &[u8]) -> Self {
        let (disperser, step) =
            Disperser::new(cluster.config(name), name.instance(), data.to_vec().into()).unwrap();
        Self {
            name,
            disperser,
            step,
        }
    }

    pub(crate) fn send_to(&self, node: usize) -> Message {
        self.step.messages[node].message.clone()
    }
}

pub(crate) fn stripes_of(cluster: &Cluster, upload: Upload, file: &[u8]) -> Vec<Started> {
    let start = |(stripe, index)| Started::new(cluster, upload.stripe(index), stripe);
    file.chunks(STRIPE).zip(0..).map(start).collect()
}

/// A manifest which says that `stripes` hold `file`, whether or not they do.
pub(crate) fn manifest_of(cluster: &Cluster, file: &[u8], stripes: &[Started]) -> Vec<u8> {
    let mut content = Content::builder(cluster.stripe_size());
    for (stripe, index) in file.chunks(STRIPE).zip(0..) {
        content
            .push(cluster.stripe_size().hash(index, stripe).unwrap())
            .unwrap();
    }
    let roots = stripes
        .iter()
        .map(|stripe| stripe.disperser.commitment().root())
        .collect();
    Manifest::new(content.finish(), cluster.layout().clone(), roots)
        .unwrap()
        .to_bytes()
}
