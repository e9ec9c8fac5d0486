//! What a formula may hold. Sizes count each use of a named group in full, and are checked before
//! anything is expanded.

/// The most gates on a path from the root to a node, and the most brackets open at once.
pub const MAX_DEPTH: usize = 256;

/// The most gates and mentions of nodes, together.
pub const MAX_TERMS: usize = 1_000_000;

/// The most bytes in the text of a policy, both as it is read and in its core form.
pub const MAX_TEXT_BYTES: usize = 64 << 20;

/// The most bytes in the name of a node or a group.
pub const MAX_NAME_BYTES: usize = 1024;

/// The most bits in a gate's total weight, once its weights are scaled to whole numbers.
pub const MAX_WEIGHT_BITS: u64 = 4096;

/// An upper bound on the decimal digits of a number of `bits` bits.
pub(crate) const fn digits(bits: u64) -> usize {
    (bits * 30_103 / 100_000 + 1) as usize
}
