//! Making fragment files, for an encode or a repair.

mod pipeline;
mod writers;

pub(crate) use pipeline::{Input, Job};
pub(crate) use writers::{Slot, Writer, Writers, lock_folders, settle_stores};
