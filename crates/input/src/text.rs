//! Bytes to text, as editors, spreadsheets and shells save it.

use std::fmt::{self, Display};

use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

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

/// Why bytes are not one text. The message quotes none of them, as they may hold a secret.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct NotText(String);

impl Display for NotText {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for NotText {}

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

    /// What to tell the user if the encoding was guessed. Every reader of files passes this on.
    #[must_use]
    pub fn warning(&self) -> Option<String> {
        if self.encoding != Encoding::Windows1252 {
            return None;
        }
        let line = |offset| line_number(&self.content, offset);
        // No byte of Windows-1252 gives this character.
        if let Some(line) = self.content.find(char::REPLACEMENT_CHARACTER).map(line) {
            return Some(format!(
                "line {line} breaks the file's encoding, so a letter was lost; save the file as UTF-8"
            ));
        }
        Some(format!(
            "line {} is not UTF-8 and was read as Windows-1252; if names look wrong, save the file as UTF-8",
            line(self.content.find(|c: char| !c.is_ascii())?)
        ))
    }
}

/// Decodes UTF-8, UTF-16 or Windows-1252, and turns CRLF and CR into LF.
///
/// ```
/// let text = input::text::decode(b"Bo\xf6tes\r\n")?;
/// assert_eq!(text.as_str(), "Boötes\n");
/// # Ok::<(), input::text::NotText>(())
/// ```
///
/// # Errors
///
/// If the bytes are not text, or break the encoding that they began in.
pub fn decode(bytes: &[u8]) -> Result<Text, NotText> {
    let (content, encoding) = characters(bytes)?;
    tidy(&content, encoding)
}

/// As [`decode`], but mixed encodings are read as Windows-1252 too, and after a byte-order mark
/// what breaks its encoding becomes U+FFFD. [`Text::warning`] tells of both. This is for formats that
/// have always accepted such files, which must keep opening.
///
/// # Errors
///
/// If the bytes are not text.
pub fn decode_even_if_mixed(bytes: &[u8]) -> Result<Text, NotText> {
    decode(bytes).or_else(|error| match foreign_format(bytes) {
        None => tidy(&WINDOWS_1252.decode(bytes).0, Encoding::Windows1252).or(Err(error)),
        Some(_) => Err(error),
    })
}

fn tidy(content: &str, encoding: Encoding) -> Result<Text, NotText> {
    // A tool that takes a mark for text and saves it again leaves two.
    let content = content.trim_start_matches('\u{feff}');
    let content = content.replace("\r\n", "\n").replace('\r', "\n");
    if let Some(offset) = content.find('\0') {
        let line = line_number(&content, offset);
        return Err(NotText(format!(
            "this is not text: line {line} holds a NUL byte"
        )));
    }
    Ok(Text { content, encoding })
}

fn characters(bytes: &[u8]) -> Result<(String, Encoding), NotText> {
    if let Some(advice) = foreign_format(bytes) {
        return Err(NotText(advice.into()));
    }
    let marked = encoding_rs::Encoding::for_bom(bytes).map(|(encoding, _)| encoding);
    if let Some(order) = marked.or_else(|| unmarked_utf16(bytes))
        && order != UTF_8
    {
        return match order.decode_without_bom_handling_and_without_replacement(bytes) {
            Some(content) => Ok((content.into_owned(), Encoding::Utf16)),
            None => Err(NotText("this is not text, or it is damaged UTF-16".into())),
        };
    }
    match str::from_utf8(bytes) {
        Ok(content) => Ok((content.to_owned(), Encoding::Utf8)),
        Err(error) if mixes_encodings(bytes) => {
            let before = &bytes[..error.valid_up_to()];
            let count = |end: u8| before.iter().filter(|&&byte| byte == end).count();
            let line = 1 + count(b'\n').max(count(b'\r'));
            Err(NotText(format!(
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

/// The number, from 1, of the line that holds `offset`.
#[must_use]
pub fn line_number(text: &str, offset: usize) -> usize {
    1 + text[..text.floor_char_boundary(offset)]
        .matches('\n')
        .count()
}
