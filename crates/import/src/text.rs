//! Bytes to text, as editors, spreadsheets and shells save it.

use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::error::{Error, Fault};

/// How a text was stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Encoding {
    /// UTF-8, with or without a byte-order mark.
    Utf8,
    /// UTF-16 in either byte order, with or without a byte-order mark.
    Utf16,
    /// Neither, so taken for Windows-1252. This is a guess: another code page gives other letters.
    Windows1252,
}

/// Decoded text: it has no byte-order mark and no NUL, and its lines end in `\n`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Text {
    content: String,
    encoding: Encoding,
}

impl Text {
    /// The text.
    #[must_use]
    pub fn as_str(&self) -> &str {
        &self.content
    }

    /// The text, owned.
    #[must_use]
    pub fn into_string(self) -> String {
        self.content
    }

    /// How it was stored.
    #[must_use]
    pub fn encoding(&self) -> Encoding {
        self.encoding
    }
}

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
    let (content, encoding) = characters(bytes)?;
    // A tool that takes a mark for text and saves it again leaves two.
    let content = content.trim_start_matches('\u{feff}');
    let content = content.replace("\r\n", "\n").replace('\r', "\n");
    if let Some(offset) = content.find('\0') {
        let line = line_number(&content, offset);
        return Err(Fault::new(format!("this is not text: line {line} holds a NUL byte")).into());
    }
    Ok(Text { content, encoding })
}

fn characters(bytes: &[u8]) -> Result<(String, Encoding), Fault> {
    if let Some(advice) = foreign_format(bytes) {
        return Err(Fault::new(advice));
    }
    let marked = encoding_rs::Encoding::for_bom(bytes).map(|(encoding, _)| encoding);
    if let Some(order) = marked.or_else(|| unmarked_utf16(bytes))
        && order != UTF_8
    {
        return match order.decode_without_bom_handling_and_without_replacement(bytes) {
            Some(content) => Ok((content.into_owned(), Encoding::Utf16)),
            None => Err(Fault::new("this is not text, or it is damaged UTF-16")),
        };
    }
    match str::from_utf8(bytes) {
        Ok(content) => Ok((content.to_owned(), Encoding::Utf8)),
        Err(error) if mixes_encodings(bytes) => {
            let before = bytes[..error.valid_up_to()].iter();
            let line = 1 + before.filter(|&&byte| byte == b'\n').count();
            Err(Fault::new(format!(
                "line {line} is not UTF-8, and the encoding is mixed or unknown; save the file as UTF-8"
            )))
        }
        Err(_) => {
            let (content, _) = WINDOWS_1252.decode_without_bom_handling(bytes);
            Ok((content.into_owned(), Encoding::Windows1252))
        }
    }
}

/// What to tell someone who brings a file that is often mistaken for text.
fn foreign_format(bytes: &[u8]) -> Option<&'static str> {
    match bytes {
        [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => {
            Some("this is a spreadsheet or an archive, not text; save it as CSV")
        }
        [0x1f, 0x8b, ..] => Some("this is compressed with gzip; unpack it first"),
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => Some("this is UTF-32; save it as UTF-8"),
        _ => None,
    }
}

/// Every format is full of ASCII, which in UTF-16 puts zeros at alternate places.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static encoding_rs::Encoding> {
    let zeros = |start| {
        let alternate = bytes.iter().skip(start).step_by(2);
        alternate.filter(|&&byte| byte == 0).count()
    };
    let (even, odd) = (zeros(0), zeros(1));
    let prevail = |these: usize, those: usize| these > 4 * those && these * 16 >= bytes.len();
    match (prevail(odd, even), prevail(even, odd)) {
        (true, _) => Some(UTF_16LE),
        (_, true) => Some(UTF_16BE),
        _ => None,
    }
}

/// Whether text that is not all UTF-8 holds some, which no single decoding would get right.
fn mixes_encodings(bytes: &[u8]) -> bool {
    !bytes.contains(&0) && bytes.utf8_chunks().any(|chunk| !chunk.valid().is_ascii())
}

/// Each line, without its end, after the offset at which it starts.
pub(crate) fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    text.split('\n').scan(0, |next, line| {
        let start = *next;
        *next += line.len() + 1;
        Some((start, line))
    })
}

/// The number, from 1, of the line that holds `offset`.
pub(crate) fn line_number(text: &str, offset: usize) -> usize {
    1 + text[..text.floor_char_boundary(offset)]
        .matches('\n')
        .count()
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
