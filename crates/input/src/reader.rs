//! Fields from untrusted bytes.

use std::fmt::{self, Display};

/// Bytes are not what they should encode.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Malformed {
    /// What is wrong.
    pub problem: &'static str,
    /// Where the field at fault starts.
    pub offset: usize,
}

impl Display for Malformed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} at byte {}", self.problem, self.offset)
    }
}

impl std::error::Error for Malformed {}

/// Reads fields in order, never past the end, and allocates nothing. Numbers are little-endian.
#[derive(Clone, Debug, Default)]
pub struct Reader<'a> {
    bytes: &'a [u8],
    /// Where the field that was read last starts.
    start: usize,
    end: usize,
}

#[expect(clippy::missing_errors_doc, reason = "all fail as `take` does")]
impl<'a> Reader<'a> {
    /// A reader at the start of `bytes`.
    #[must_use]
    pub fn new(bytes: &'a [u8]) -> Self {
        let (start, end) = (0, 0);
        Self { bytes, start, end }
    }

    /// The next `len` bytes. Like every read, it fails if too few are left.
    #[inline]
    pub fn take(&mut self, len: usize) -> Result<&'a [u8], Malformed> {
        self.start = self.end;
        let field = self.bytes[self.start..].get(..len);
        let field = field.ok_or_else(|| self.malformed("a field is cut short"))?;
        self.end += len;
        Ok(field)
    }

    /// The next `count` arrays.
    pub fn arrays<const N: usize>(&mut self, count: usize) -> Result<&'a [[u8; N]], Malformed> {
        Ok(self.take(count.saturating_mul(N))?.as_chunks().0)
    }

    /// The next `N` bytes.
    pub fn array<const N: usize>(&mut self) -> Result<[u8; N], Malformed> {
        Ok(self.take(N)?.try_into().expect("N bytes were taken"))
    }

    /// One byte.
    pub fn u8(&mut self) -> Result<u8, Malformed> {
        self.array().map(u8::from_le_bytes)
    }

    /// A number of two bytes.
    pub fn u16(&mut self) -> Result<u16, Malformed> {
        self.array().map(u16::from_le_bytes)
    }

    /// A number of four bytes.
    pub fn u32(&mut self) -> Result<u32, Malformed> {
        self.array().map(u32::from_le_bytes)
    }

    /// A number of eight bytes.
    pub fn u64(&mut self) -> Result<u64, Malformed> {
        self.array().map(u64::from_le_bytes)
    }

    /// Passes over a format's magic value, and fails if something else is there.
    pub fn magic(&mut self, magic: &[u8]) -> Result<(), Malformed> {
        let is_right = self.take(magic.len())? == magic;
        is_right
            .then_some(())
            .ok_or(self.malformed("wrong magic value"))
    }

    /// Fails if bytes are left over.
    pub fn finish(&mut self) -> Result<(), Malformed> {
        self.start = self.end;
        let is_done = self.end == self.bytes.len();
        is_done
            .then_some(())
            .ok_or(self.malformed("bytes are left over"))
    }

    /// How many bytes have been read.
    #[must_use]
    pub fn offset(&self) -> usize {
        self.end
    }

    /// An error about the field that was read last.
    #[must_use]
    pub fn malformed(&self, problem: &'static str) -> Malformed {
        let offset = self.start;
        Malformed { problem, offset }
    }
}
