//! The name of a file's content.

use std::fmt;
use std::str::FromStr;

use super::FormatError;

/// The plain BLAKE3 hash of a file. It prints and parses as `b3sum` prints it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FileId([u8; 32]);

impl FileId {
    /// The id of a file that holds `content`.
    #[must_use]
    pub fn of(content: &[u8]) -> Self {
        Self(blake3::hash(content).into())
    }

    /// The id with these bytes.
    #[must_use]
    pub const fn from_bytes(bytes: [u8; 32]) -> Self {
        Self(bytes)
    }

    /// The bytes of the hash.
    #[must_use]
    pub const fn as_bytes(&self) -> &[u8; 32] {
        &self.0
    }
}

impl fmt::Display for FileId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&blake3::Hash::from(self.0).to_hex())
    }
}

impl fmt::Debug for FileId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "FileId({self})")
    }
}

/// The first digits of a [`FileId`]. Twelve tell a user's files apart, but someone who is out to
/// deceive can make a file that starts alike: only a whole id checks fragments that are not trusted.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct IdPrefix(String);

impl IdPrefix {
    /// The fewest digits.
    pub const MIN_DIGITS: usize = 12;

    /// Whether `id` starts with it.
    #[must_use]
    pub fn matches(&self, id: FileId) -> bool {
        id.to_string().starts_with(&self.0)
    }

    /// The id, if no digit is left out.
    #[must_use]
    pub fn whole(&self) -> Option<FileId> {
        self.0.parse().ok()
    }
}

impl fmt::Display for IdPrefix {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0)
    }
}

impl FromStr for IdPrefix {
    type Err = FormatError;

    fn from_str(text: &str) -> Result<Self, FormatError> {
        let text = text.trim();
        let fits = (Self::MIN_DIGITS..=64).contains(&text.len());
        match fits && text.bytes().all(|digit| digit.is_ascii_hexdigit()) {
            true => Ok(Self(text.to_ascii_lowercase())),
            false => Err(FormatError::IdPrefix),
        }
    }
}

impl FromStr for FileId {
    type Err = FormatError;

    fn from_str(text: &str) -> Result<Self, FormatError> {
        let hash = blake3::Hash::from_hex(text.trim()).map_err(|_| FormatError::FileId)?;
        Ok(Self(hash.into()))
    }
}
