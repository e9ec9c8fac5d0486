//! One stripe at a time: from bytes to records, and back.

mod records;
mod recover;
mod sources;

pub(crate) use records::Records;
pub(crate) use recover::{Loss, Recoverer};
pub(crate) use sources::Sources;
