//! Files as verified erasure-coded fragment files, in folders or object stores.
//!
//! An [`Encoder`] streams a file into one fragment file for each node of a layout. A [`Search`]
//! finds them again by their content, and its [`Survey`] decodes, verifies and repairs. Every byte
//! that comes out has been checked against the [`FileId`], the file's plain BLAKE3 hash, and damage
//! costs only the stripes that it touches.
//!
//! ```
//! use archive::{Encoder, Options, Search, Sites};
//!
//! let folder = tempfile::tempdir()?;
//! let layout = mec::Layout::new(&"2 of (nas, usb, cloud)".parse()?)?;
//! Encoder::new(&layout).encode(&b"dear diary"[..], "diary.txt", &Sites::folder(folder.path()))?;
//! std::fs::remove_dir_all(folder.path().join("usb"))?;
//!
//! let survey = Search::new().path(folder.path()).run(&Options::new())?;
//! let mut diary = Vec::new();
//! survey.select(None)?.decode(&mut diary)?;
//! assert_eq!(diary, b"dear diary");
//!
//! for file in survey.inventory(None).files {
//!     assert!(!file.verify().is_intact());
//!     assert_eq!(file.repair().written.len(), 1);
//! }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! [`encode_bytes`] and [`decode_bytes`] do the same in memory. [`Manifest`] and [`Record`] are the
//! parts of the format that a server stores too.
//!
//! Every call blocks and starts threads of its own; from async code, use `spawn_blocking`.
//!
//! [`Sites`] puts each node in a folder, in a [`store::Store`] of your own or, with the feature
//! `buckets`, in an S3-compatible, GCS or Azure bucket.

mod cleanup;
mod decode;
mod encode;
mod error;
mod fault;
mod folder;
mod format;
mod in_memory;
mod input;
mod names;
mod options;
mod output;
mod parallel;
mod repair;
mod sites;
mod stripes;
mod survey;
mod verify;
mod writers;

pub use cleanup::Cleanup;
pub use decode::Decoder;
pub use encode::Encoder;
pub use error::{Error, ErrorKind};
pub use fault::{Fault, FaultKind};
pub use format::{
    Content, ContentBuilder, FileId, FormatError, Manifest, Record, StripeHash, StripeSize,
};
pub use in_memory::{decode_bytes, decode_bytes_with_id, encode_bytes};
pub use names::folder_names;
pub use options::Options;
pub use output::OutputFile;
pub use repair::Repair;
pub use sites::Sites;
pub use store;
pub use survey::{Inventory, Search, StoredFile, Stray, Survey};
pub use verify::{FragmentHealth, Health, State};

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
