//! What an input may hold. The formula that it gives is bound by [`mbf::limits`] too.

/// The most bytes in an input.
pub const MAX_INPUT_BYTES: usize = mbf::limits::MAX_TEXT_BYTES;

/// The most bytes in a stellar-core config. One with stellar-core's 1,000 keys has about 300 KiB.
pub const MAX_CONFIG_BYTES: usize = 2 << 20;

/// The most rows in a table, and the most entries in a JSON array or object.
pub const MAX_ENTRIES: usize = mbf::limits::MAX_TERMS;

/// The most columns in a table: as many as a spreadsheet has.
pub const MAX_COLUMNS: usize = 16_384;

/// The most JSON brackets open at once. A gate takes two, so the deepest formula fits.
pub const MAX_JSON_DEPTH: usize = 2 * mbf::limits::MAX_DEPTH + 4;

/// The most that a JSON text's bytes may add up to when each counts once for every bracket around
/// it. The largest input may nest 8 deep throughout, and one of 1 MiB 512 deep.
pub const MAX_JSON_WORK: usize = 8 * MAX_INPUT_BYTES;
