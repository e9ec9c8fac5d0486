//! Files as verified erasure-coded fragment files, in folders or object stores.
//!
//! An [`Archiver`] streams a file into one fragment file for each node of a layout. A [`Search`]
//! finds them again by their content, and its [`Survey`] lists, decodes, verifies, repairs and
//! removes. Every byte that comes out has been checked against the [`FileId`], the file's plain
//! BLAKE3 hash, and damage costs only the blocks that it touches.
//!
//! ```
//! use archive::{Archiver, Options, Search, Sites};
//!
//! let folder = tempfile::tempdir()?;
//! let layout = mec::Layout::new(&"2 of (nas, usb, cloud)".parse()?)?;
//! Archiver::new(&layout).store(&b"dear diary"[..], "diary.txt", &Sites::folder(folder.path()))?;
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
//! An [`Encoder`] writes the simpler format 1, and [`encode_bytes`] does so in memory. Everything
//! that reads, [`decode_bytes`] too, takes both formats. [`Manifest`] and [`Record`] are the parts
//! of format 1 that a server stores too.
//!
//! Every call blocks and starts threads of its own; from async code, use `spawn_blocking`.
//!
//! [`Sites`] puts each node in a folder, in a [`store::Store`] of your own or, with the feature
//! `buckets`, in an S3-compatible, GCS or Azure bucket.

mod archiver;
mod cleanup;
mod decode;
mod encode;
mod error;
mod fault;
mod folder;
mod format;
mod in_memory;
mod names;
mod options;
mod output;
mod parallel;
mod pipe;
mod reading;
mod remove;
mod repair;
mod retire;
mod salvage;
mod sites;
mod stripes;
mod survey;
mod verify;
mod writing;

pub use archiver::{Archiver, Format, Receipt};
pub use cleanup::Cleanup;
pub use decode::Decoder;
pub use encode::Encoder;
pub use error::{Error, ErrorKind};
pub use fault::{Fault, FaultKind};
pub use format::{
    Content, ContentBuilder, FileId, FormatError, IdPrefix, Manifest, Record, StripeHash,
    StripeSize,
};
pub use in_memory::{decode_bytes, decode_bytes_with_id, encode_bytes};
pub use names::folder_names;
pub use options::Options;
pub use output::OutputFile;
pub use remove::Removal;
pub use repair::Repair;
pub use salvage::Salvage;
pub use sites::Sites;
pub use store;
pub use survey::{Inventory, Search, Standing, StoredFile, Stray, Survey, Version};
pub use verify::{FragmentHealth, Health, State};

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
