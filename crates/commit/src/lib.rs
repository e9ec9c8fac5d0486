//! Commitments to the fragments of one stripe.
//!
//! A [`Committer`] turns fragments into one root, and gives each fragment a proof against it. The
//! root also binds the [`Scheme`], the layout, the number of fragments and the length of the data,
//! so a fragment that checks out cannot be read under any other. Passing the check yields a
//! [`Checked`] fragment, a type that can be had in no other way.
//!
//! ```
//! use commit::{Committer, Scheme};
//!
//! let committer = Committer::new(Scheme::Merkle, b"the layout's stored form", 3)?;
//! let fragments = [b"ab", b"cd", b"ef"];
//! let commitment = committer.commit(4, &fragments)?;
//!
//! let (root, proof) = (commitment.root(), commitment.proof(1).unwrap());
//! assert!(committer.check(&root, 4, 1, b"cd", proof.clone()).is_ok());
//! assert!(committer.check(&root, 4, 1, b"cD", proof).is_err());
//! # Ok::<(), commit::Error>(())
//! ```
//!
//! # The hashes
//!
//! `H(tag, x)` is BLAKE3's `derive_key` of `x` in the context `monotone-erasure commit 1 <tag>`,
//! and numbers are 8 bytes, little-endian.
//!
//! | Value | Is |
//! |---|---|
//! | leaf | `H("fragment", fragment)` |
//! | top, Merkle | pair up each level from the left with `H("pair", left ‖ right)`; an odd last hash moves up unchanged |
//! | top, hash vector | `H("vector", every leaf)` |
//! | root | `H("root", scheme ‖ H("layout", layout) ‖ count ‖ data length ‖ top)`, the scheme being one byte: 0 Merkle, 1 hash vector |
//! | proof, Merkle | the siblings on the way up from the leaf |
//! | proof, hash vector | every leaf, its own too |

mod checked;
mod committer;
mod digest;
mod error;
mod hash;
mod lanes;
mod merkle;

pub use checked::Checked;
pub use committer::{Commitment, Committer, Scheme};
pub use digest::Digest;
pub use error::Error;
pub use hash::{hash_fragment, hash_fragments};

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
