//! The bound on a search's work.

/// An allowance of work, counted in steps and never in time, so one input always gives one answer.
///
/// A step stands for some ten nanoseconds. Only searching stops when the allowance is spent: the
/// passes that any answer needs are always made.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Budget {
    remaining: u64,
}

impl Budget {
    /// The steps in [`Budget::default`]: a few seconds' worth.
    pub const DEFAULT_STEPS: u64 = 300_000_000;

    /// An allowance of this many steps.
    #[must_use]
    pub const fn new(steps: u64) -> Self {
        Self { remaining: steps }
    }

    /// The steps that are left.
    #[must_use]
    pub const fn remaining(&self) -> u64 {
        self.remaining
    }

    /// Whether nothing is left.
    #[must_use]
    pub const fn is_spent(&self) -> bool {
        self.remaining == 0
    }

    /// Counts work, and says whether any of the allowance is left.
    pub fn spend(&mut self, steps: usize) -> bool {
        self.remaining = self.remaining.saturating_sub(steps as u64);
        !self.is_spent()
    }

    /// Runs `work` on at most `steps` of this allowance, and keeps what it leaves.
    pub fn lend<T>(&mut self, steps: u64, work: impl FnOnce(&mut Self) -> T) -> T {
        let lent = steps.min(self.remaining);
        let mut part = Self::new(lent);
        let result = work(&mut part);
        self.remaining -= lent.saturating_sub(part.remaining);
        result
    }
}

impl Default for Budget {
    fn default() -> Self {
        Self::new(Self::DEFAULT_STEPS)
    }
}
