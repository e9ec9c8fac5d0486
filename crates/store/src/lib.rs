#![doc = include_str!("../README.md")]

// Hidden items are for the crates of this workspace, which ask for this very version.

#[cfg(feature = "buckets")]
mod bucket;
mod cleanup;
mod destination;
mod disk;
pub mod durable;
mod error;
mod interface;
mod litter;
mod locks;
mod memory;
mod output;
#[doc(hidden)]
pub mod parallel;
mod place;
mod settings;
mod site;
mod sites;
mod sites_file;

#[cfg(feature = "buckets")]
pub use bucket::{Bucket, Credentials};
pub use cleanup::{Cleanup, Undo};
pub use destination::check_folder;
pub use error::Error;
pub use interface::{Draft, Entry, Intent, Source, Store};
pub use memory::Memory;
pub use output::OutputFile;
pub use place::Place;
pub use site::Site;
pub use sites::{Roots, Sites};
