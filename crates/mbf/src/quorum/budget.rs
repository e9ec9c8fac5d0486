//! Answers that a limit on work can cut short.

use crate::access::Budget;

/// The steps of a [`Budget`] that each search of an [`Analysis`](super::Analysis) may take, unless
/// told otherwise.
pub const DEFAULT_BUDGET: u64 = 30_000_000;

/// An exact answer, or none.
pub type Answer<T> = Result<T, Unknown>;

/// The work budget ran out before the question was settled.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("the work budget ran out")]
pub struct Unknown;

/// The cost of one entry in a table. It is high so that a budget bounds memory too.
const STEPS_PER_ENTRY: usize = 30;

/// Pays for entries in a table.
pub(super) fn spend(budget: &mut Budget, entries: usize) -> Answer<()> {
    let has_steps = budget.spend(entries.saturating_mul(STEPS_PER_ENTRY));
    has_steps.then_some(()).ok_or(Unknown)
}

/// The entries that a big number of this many bits counts for.
pub(super) fn entries(bits: u64) -> usize {
    1 + (bits / 256) as usize
}
