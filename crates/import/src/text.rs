//! Bytes to text, as editors, spreadsheets and shells save it.

pub(crate) use input::text::line_number;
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
    input::text::decode(bytes).map_err(|why| Fault::new(why.to_string()).into())
}

/// Each line, without its end, after the offset at which it starts.
pub(crate) fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    text.split('\n').scan(0, |next, line| {
        let start = *next;
        *next += line.len() + 1;
        Some((start, line))
    })
}

/// Blanks the Markdown code fence around text that was copied from a page. Offsets stay.
pub(crate) fn remove_fence(text: &mut String) {
    let start = text.len() - text.trim_start().len();
    let end = text.trim_end().len();
    if text[start..].starts_with("```")
        && text[..end].ends_with("\n```")
        && let Some(len) = text[start..end].find('\n')
    {
        text.replace_range(start..start + len, &" ".repeat(len));
        text.replace_range(end - 3..end, "   ");
    }
}
