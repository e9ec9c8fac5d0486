//! The pieces that a file is cut into, and their hashes.

use std::ops::Range;

use blake3::hazmat::{ChainingValue, HasherExt};
use mec::Layout;

use super::FormatError;

pub(super) const MAX_STRIPES: u64 = 1 << 24;

/// The usual size: large enough for fast hashing, small enough for a core's cache.
const USUAL: StripeSize = StripeSize { log: 20 };
/// A chosen size keeps a stripe and its fragments within this many bytes.
const FOOTPRINT_GOAL: u64 = 16 << 20;
/// Below this mean length of a fragment, its proof and its system calls begin to count.
const FRAGMENT_GOAL: u64 = 64 << 10;
/// Above this many stripes, the manifest begins to count.
const STRIPES_GOAL: u64 = 1 << 15;

/// The length of every stripe of a file but the last.
///
/// It is a power of two, which makes each stripe a subtree of the file's BLAKE3 hash.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct StripeSize {
    log: u8,
}

impl StripeSize {
    /// 1 KiB, one chunk of BLAKE3.
    pub const MIN: Self = Self { log: 10 };
    /// 64 MiB.
    pub const MAX: Self = Self { log: 26 };
    /// The most bytes that one stripe and all its fragments may take together.
    pub const MAX_FOOTPRINT: u64 = 512 << 20;

    /// The size of `bytes` bytes.
    ///
    /// # Errors
    /// If that is no power of two from [`MIN`](Self::MIN) to [`MAX`](Self::MAX).
    pub fn new(bytes: u64) -> Result<Self, FormatError> {
        let log = bytes.trailing_zeros() as u8;
        let size = Self::from_log(log).filter(|_| bytes.is_power_of_two());
        size.ok_or(FormatError::StripeSize(bytes))
    }

    /// A good size for coding a file under `layout`, given its length if that is known.
    ///
    /// That is 1 MiB, more for many nodes or a very long file, and less for a large expansion.
    #[must_use]
    pub fn for_layout(layout: &Layout, file_len: Option<u64>) -> Self {
        let nodes = layout.nodes().len() as u64;
        let mut best = Self::MIN;
        for size in (Self::MIN.log + 1..=Self::MAX.log).map(|log| Self { log }) {
            let is_enough = best >= USUAL
                && best.footprint(layout) - best.bytes() >= nodes * FRAGMENT_GOAL
                && file_len.is_none_or(|len| len / best.bytes() <= STRIPES_GOAL);
            // Padding may put even the smallest stripes past the goal; larger ones are then free.
            if is_enough || size.footprint(layout) > FOOTPRINT_GOAL.max(Self::padded(layout)) {
                break;
            }
            best = size;
        }
        best
    }

    fn padded(layout: &Layout) -> u64 {
        Self::MIN.footprint(layout) + USUAL.bytes()
    }

    /// The number of bytes.
    #[must_use]
    pub const fn get(self) -> usize {
        1 << self.log
    }

    /// Hashes stripe number `index` of a file. Stripes can be hashed in any order, on any thread.
    ///
    /// # Errors
    /// If the stripe is too long, or empty without being the first, or if `index` is past
    /// [`Content::MAX_STRIPES`](crate::Content::MAX_STRIPES).
    pub fn hash(self, index: u64, stripe: &[u8]) -> Result<StripeHash, FormatError> {
        if index >= MAX_STRIPES {
            return Err(FormatError::TooManyStripes);
        }
        if stripe.len() > self.get() || (stripe.is_empty() && index > 0) {
            let why = format!("stripe {index} cannot have {} bytes", stripe.len());
            return Err(FormatError::malformed("content", why));
        }
        let mut hasher = blake3::Hasher::new();
        hasher.set_input_offset(index << self.log).update(stripe);
        Ok(StripeHash {
            size: self,
            index,
            len: stripe.len(),
            as_subtree: (!stripe.is_empty()).then(|| hasher.finalize_non_root()),
            as_root: (index == 0).then(|| hasher.finalize().into()),
        })
    }

    pub(crate) const fn bytes(self) -> u64 {
        1 << self.log
    }

    /// The bytes of a file of `file_len` that stripe `index` holds.
    pub(crate) fn range(self, file_len: u64, index: u64) -> Range<u64> {
        let start = |index: u64| file_len.min(index.saturating_mul(self.bytes()));
        start(index)..start(index.saturating_add(1))
    }

    /// How many stripes a file of `file_len` has.
    pub(crate) fn count(self, file_len: u64) -> u64 {
        file_len.div_ceil(self.bytes()).max(1)
    }

    /// The bytes of a full stripe and all its fragments.
    pub(crate) fn footprint(self, layout: &Layout) -> u64 {
        (layout.stored_len(self.get()) as u64).saturating_add(self.bytes())
    }

    pub(crate) fn check_footprint(self, layout: &Layout) -> Result<(), FormatError> {
        match self.footprint(layout) {
            0..=Self::MAX_FOOTPRINT => Ok(()),
            bytes => Err(FormatError::Footprint(bytes)),
        }
    }

    pub(crate) fn halved(self) -> Option<Self> {
        Self::from_log(self.log - 1)
    }

    pub(super) const fn log(self) -> u8 {
        self.log
    }

    pub(super) fn from_log(log: u8) -> Option<Self> {
        Some(Self { log }).filter(|size| (Self::MIN..=Self::MAX).contains(size))
    }
}

/// The hash of one stripe at its place in a file, from [`StripeSize::hash`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct StripeHash {
    pub(super) size: StripeSize,
    pub(super) index: u64,
    pub(super) len: usize,
    // The first stripe has both forms, since on a pipe nobody knows yet whether more follow.
    pub(super) as_subtree: Option<ChainingValue>,
    pub(super) as_root: Option<ChainingValue>,
}

impl StripeHash {
    /// The form that files store, which depends on whether the stripe is the whole file.
    pub(crate) fn stored(&self, is_alone: bool) -> Option<ChainingValue> {
        if is_alone {
            self.as_root
        } else {
            self.as_subtree
        }
    }
}
