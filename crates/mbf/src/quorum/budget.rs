//! Limits on work. They count steps and not seconds, so one input always gives one answer.

/// The steps that each search of an [`Analysis`](super::Analysis) may take, unless told otherwise.
pub const DEFAULT_BUDGET: u64 = 1 << 20;

/// An exact answer, or none.
pub type Answer<T> = Result<T, Unknown>;

/// The work budget ran out before the question was settled.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("the work budget ran out")]
pub struct Unknown;

/// The steps that are left.
#[derive(Debug)]
pub(super) struct Budget(pub(super) u64);

impl Budget {
    pub(super) fn spend(&mut self, steps: u64) -> Answer<()> {
        let left = self.0.checked_sub(steps);
        self.0 = left.unwrap_or(0);
        left.map(drop).ok_or(Unknown)
    }
}
