//! A small cache whose entries hand their memory on to their successors.

use std::ops::{Index, IndexMut};

/// How many patterns of loss a coder remembers. Stripes often rotate over the disks, so that one
/// lost disk gives a cycle of patterns.
pub(super) const PATTERNS: usize = 16;

#[derive(Debug, Default)]
pub(super) struct Recent<T> {
    entries: Vec<T>,
    /// How many of the entries count. The others only keep their memory.
    live: usize,
    last_used: usize,
    oldest: usize,
}

impl<T: Default> Recent<T> {
    /// The index of an entry that matches. The one last used is tried first.
    #[inline]
    pub(super) fn find(&mut self, matches: impl Fn(&T) -> bool) -> Option<usize> {
        let live = &self.entries[..self.live];
        if !matches(live.get(self.last_used)?) {
            self.last_used = live.iter().position(matches)?;
        }
        Some(self.last_used)
    }

    /// The index of an entry to overwrite: a new one, or the oldest once there are `capacity`.
    pub(super) fn vacate(&mut self, capacity: usize) -> usize {
        if self.live < capacity {
            self.last_used = self.live;
            self.live += 1;
            if self.entries.len() < self.live {
                self.entries.push(T::default());
            }
        } else {
            self.last_used = self.oldest;
            self.oldest = (self.oldest + 1) % capacity;
        }
        self.last_used
    }

    pub(super) fn forget(&mut self) {
        (self.live, self.oldest) = (0, 0);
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

#[cfg(test)]
mod tests {
    use super::Recent;

    #[test]
    fn forgotten_entries_are_not_found_but_are_reused() {
        let mut recent = Recent::<u8>::default();
        for value in 1..=3 {
            let index = recent.vacate(2);
            recent[index] = value;
        }
        let found = |recent: &mut Recent<u8>| [1, 2, 3].map(|value| recent.find(|&it| it == value));
        assert_eq!(found(&mut recent), [None, Some(1), Some(0)]);
        recent.forget();
        assert_eq!(found(&mut recent), [None; 3]);
        assert_eq!((recent.vacate(2), recent[0]), (0, 3));
    }
}
