//! Bytes to text, as editors, spreadsheets and shells save it.

pub use input::text::{Encoding, Text};

use crate::error::{Error, Fault};

/// Decodes UTF-8, UTF-16 or Windows-1252, and turns CRLF and CR into LF.
///
/// ```
/// let text = import::text::decode(b"Bo\xf6tes\r\n")?;
/// assert_eq!(text.as_str(), "Boötes\n");
/// # Ok::<(), import::Error>(())
/// ```
///
/// # Errors
///
/// If the bytes are not text, or break the encoding that they began in.
pub fn decode(bytes: &[u8]) -> Result<Text, Error> {
    input::text::decode(bytes).map_err(|why| Fault::of(why).into())
}
