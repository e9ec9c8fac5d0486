//! A small cache whose entries hand their memory on to their successors.

use std::ops::{Index, IndexMut};

/// How many patterns of loss a coder remembers. Stripes often rotate over the disks, so that one
/// lost disk gives a cycle of patterns.
pub(super) const PATTERNS: usize = 16;

#[derive(Debug, Default)]
pub(super) struct Recent<T> {
    entries: Vec<T>,
    last_used: usize,
    oldest: usize,
}

impl<T: Default> Recent<T> {
    /// The index of an entry that matches. The one last used is tried first.
    #[inline]
    pub(super) fn find(&mut self, matches: impl Fn(&T) -> bool) -> Option<usize> {
        if !matches(self.entries.get(self.last_used)?) {
            self.last_used = self.entries.iter().position(matches)?;
        }
        Some(self.last_used)
    }

    /// The index of an entry to overwrite: a new one, or the oldest once there are `capacity`.
    pub(super) fn vacate(&mut self, capacity: usize) -> usize {
        if self.entries.len() < capacity {
            self.last_used = self.entries.len();
            self.entries.push(T::default());
        } else {
            self.last_used = self.oldest;
            self.oldest = (self.oldest + 1) % capacity;
        }
        self.last_used
    }
}

impl<T> Index<usize> for Recent<T> {
    type Output = T;

    #[inline]
    fn index(&self, index: usize) -> &T {
        &self.entries[index]
    }
}

impl<T> IndexMut<usize> for Recent<T> {
    fn index_mut(&mut self, index: usize) -> &mut T {
        &mut self.entries[index]
    }
}
