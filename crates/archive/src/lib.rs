//! Files as verified erasure-coded fragment files, in folders or object stores.

mod cleanup;
mod durable;
mod error;
mod format;
mod names;
mod output;

pub use cleanup::Cleanup;
pub use error::{Error, ErrorKind};
pub use format::{
    Content, ContentBuilder, FileId, FormatError, Manifest, Record, StripeHash, StripeSize,
};
pub use names::folder_names;
pub use output::OutputFile;
