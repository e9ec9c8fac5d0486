//! The stored formats, as `docs/formats` lays them out. Nothing here does I/O.

mod content;
mod frame;
mod id;
mod manifest;
mod record;
mod stripe;
pub(crate) mod v2;
mod wire;

pub use content::{Content, ContentBuilder};
pub(crate) use frame::{Frame, Seal, Trailers};
pub use id::{FileId, IdPrefix};
pub use manifest::Manifest;
pub(crate) use record::Prefix;
pub use record::Record;
pub use stripe::{StripeHash, StripeSize};

/// Why some bytes or values are no manifest, record, stripe size or file id.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum FormatError {
    /// The bytes break a rule of their format.
    #[error("malformed {what}: {why}")]
    Malformed {
        /// What was being read.
        what: &'static str,
        /// The rule that is broken.
        why: String,
    },
    /// The bytes are in a version of the format that this release does not know.
    #[error("the {what} has format version {version}, which needs a newer release")]
    Version {
        /// What was being read.
        what: &'static str,
        /// The version that it states.
        version: u16,
    },
    /// The stripe size is no power of two, or out of range.
    #[error("a stripe size is a power of two from 1 KiB to 64 MiB, and {0} is not")]
    StripeSize(u64),
    /// One stripe and its fragments would pass [`StripeSize::MAX_FOOTPRINT`].
    #[error(
        "one stripe and its fragments would take {0} bytes, and the limit is {max}; \
         choose smaller stripes",
        max = StripeSize::MAX_FOOTPRINT
    )]
    Footprint(u64),
    /// The file has more than [`Content::MAX_STRIPES`] stripes.
    #[error(
        "the file has more than {max} stripes; choose larger ones",
        max = Content::MAX_STRIPES
    )]
    TooManyStripes,
    /// The text is no file id.
    #[error("a file id is 64 hexadecimal digits")]
    FileId,
    /// The manifest is that of another file.
    #[error("the manifest is that of file {found}, not of {wanted}")]
    OtherFile {
        /// The id that was asked for.
        wanted: FileId,
        /// The id that the manifest's content gives.
        found: FileId,
    },
    /// The text is no [`IdPrefix`].
    #[error(
        "a file id is 64 hexadecimal digits, of which the first {min} or more will do",
        min = IdPrefix::MIN_DIGITS
    )]
    IdPrefix,
}

impl FormatError {
    fn malformed(what: &'static str, why: impl ToString) -> Self {
        Self::Malformed {
            what,
            why: why.to_string(),
        }
    }
}
