//! Stripes in version 1 of the fragment file, where a record is good or bad as a whole.

mod records;
mod recover;
mod sources;

use crate::Manifest;
use crate::format::Frame;
pub(crate) use sources::Sources;

/// What the files of an edition say in this format.
#[derive(Debug)]
pub(crate) struct Body {
    pub(crate) manifest: Manifest,
    pub(crate) frame: Frame,
    /// For each file, how far some of its records have moved, because bytes were added or lost
    /// before them.
    pub(crate) shifts: Vec<i64>,
}

impl Body {
    /// The prefix that a record must have.
    pub(crate) fn prefix(&self, node: usize, stripe: u64) -> crate::format::Prefix {
        let len = self.manifest.content().stripe_len(stripe);
        (self.frame).prefix(node, stripe, len, self.manifest.roots()[stripe as usize])
    }
}
