#![doc = include_str!("../README.md")]

mod code;
mod error;

#[cfg(feature = "import")]
pub use import;
#[cfg(feature = "node")]
pub use node;
#[cfg(feature = "sim")]
pub use sim;
pub use {archive, commit, gavid, gf, mbf, mec, plan, shard, store};

pub use code::{Code, Fragments};
pub use error::Error;

/// Encodes `data` so that any set of nodes that satisfies `policy` can rebuild it.
///
/// This plans the policy on each call. A [`Code`] plans it once.
///
/// # Errors
///
/// As for [`Code::new`] and [`Code::encode`].
pub fn encode(policy: &str, data: &[u8]) -> Result<Fragments, Error> {
    Code::new(policy)?.encode(data)
}

/// Rebuilds data from fragments in any order. Damaged ones and strays are worked around.
///
/// # Errors
///
/// The fragments are too few, in which case the error names nodes that would complete them, or
/// they are enough for several different files.
pub fn decode(fragments: impl IntoIterator<Item = impl AsRef<[u8]>>) -> Result<Vec<u8>, Error> {
    Ok(archive::decode_bytes(fragments)?)
}

/// As [`decode`], but gives only the data that has this id, which is its BLAKE3 hash. Use it when
/// those who hold the fragments might hand you other data.
///
/// # Errors
///
/// The fragments are too few for that data.
pub fn decode_with_id(
    fragments: impl IntoIterator<Item = impl AsRef<[u8]>>,
    id: archive::FileId,
) -> Result<Vec<u8>, Error> {
    Ok(archive::decode_bytes_with_id(fragments, id)?)
}
