//! Why an input was refused, and where.

use std::error::Error as StdError;
use std::fmt;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use unicode_width::UnicodeWidthStr;

use crate::options::Setting;
use crate::secret;

/// Characters of the source line that are shown on each side of the place.
const CONTEXT: usize = 48;

/// Characters of a user's word that a message repeats: a whole Stellar key fits.
const QUOTED: usize = 64;

/// Why an input gave no policy. It never holds a secret seed.
///
/// Its [`source`](StdError::source) is the error of the text decoder, of a parser or of [`mbf`], if
/// one of them refused the input.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    message: String,
    place: Option<Place>,
    setting: Option<Setting>,
    cause: Option<Cause>,
}

impl Error {
    /// The cause, without the place.
    #[must_use]
    pub fn message(&self) -> &str {
        &self.message
    }

    /// Where in the input the cause lies, if in one place.
    #[must_use]
    pub fn place(&self) -> Option<&Place> {
        self.place.as_ref()
    }

    /// The option to give, change or drop, if one would help.
    #[must_use]
    pub fn setting(&self) -> Option<Setting> {
        self.setting
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(place) = &self.place {
            write!(f, "{place}: ")?;
        }
        f.write_str(&self.message)
    }
}

impl StdError for Error {
    fn source(&self) -> Option<&(dyn StdError + 'static)> {
        Some(self.cause.as_ref()?.0.0.as_ref())
    }
}

/// Another library's error, held so that ours can still be cloned, compared and unwound past.
#[derive(Clone, Debug)]
struct Cause(Arc<AssertUnwindSafe<Box<dyn StdError + Send + Sync>>>);

impl PartialEq for Cause {
    fn eq(&self, other: &Self) -> bool {
        self.0.to_string() == other.0.to_string()
    }
}

impl Eq for Cause {}

/// A place in the input.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Place {
    line: usize,
    column: usize,
    excerpt: Option<String>,
}

impl Place {
    fn new(text: &str, offset: usize) -> Self {
        let (before, after) = text.split_at(text.floor_char_boundary(offset));
        let before = before.rsplit('\n').next().unwrap_or_default();
        let after = after.split('\n').next().unwrap_or_default();
        let is_sensitive = secret::is_sensitive(&[before, after].concat());
        Self {
            line: input::text::line_number(text, offset),
            column: 1 + before.chars().count(),
            excerpt: (!is_sensitive).then(|| excerpt(before, after)),
        }
    }

    /// The line, from 1.
    #[must_use]
    pub fn line(&self) -> usize {
        self.line
    }

    /// The column in characters, from 1.
    #[must_use]
    pub fn column(&self) -> usize {
        self.column
    }

    /// Two lines for a terminal: the source, clipped, and a caret under the place.
    /// There is none for a line that may hold a secret.
    #[must_use]
    pub fn excerpt(&self) -> Option<&str> {
        self.excerpt.as_deref()
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "line {}, column {}", self.line, self.column)
    }
}

fn excerpt(before: &str, after: &str) -> String {
    let visible = |text: &str| {
        text.replace('\t', " ")
            .replace(mbf::is_unprintable, "\u{fffd}")
    };
    let before = match before.char_indices().nth_back(CONTEXT) {
        Some((start, _)) => format!("...{}", visible(&before[start..])),
        None => visible(before),
    };
    let after = visible(&clipped(after, CONTEXT));
    format!("{before}{after}\n{}^", " ".repeat(before.width()))
}

fn clipped(text: &str, chars: usize) -> String {
    match text.char_indices().nth(chars) {
        Some((end, _)) => format!("{}...", &text[..end]),
        None => text.to_owned(),
    }
}

/// A user's word as a message repeats it.
pub(crate) fn quoted(word: &str) -> String {
    let word = clipped(&secret::redact(word), QUOTED);
    format!("`{}`", word.replace(mbf::is_unprintable, "\u{fffd}"))
}

/// The first few of a user's words, as a message lists them. Empty if there are none.
pub(crate) fn listed<T: AsRef<str>>(words: impl IntoIterator<Item = T>) -> String {
    let shown = |word: T| clipped(&secret::redact(word.as_ref()), QUOTED);
    let mut words = words.into_iter().map(shown).peekable();
    if words.peek().is_none() {
        return String::new();
    }
    mbf::list(words)
}

/// An error inside the crate, whose place is still an offset.
#[derive(Debug)]
pub(crate) struct Fault {
    message: String,
    offset: Option<usize>,
    setting: Option<Setting>,
    cause: Option<Cause>,
}

impl Fault {
    pub(crate) fn new(message: impl fmt::Display) -> Self {
        Self {
            message: message.to_string(),
            offset: None,
            setting: None,
            cause: None,
        }
    }

    pub(crate) fn at(offset: usize, message: impl fmt::Display) -> Self {
        Self::new(message).placed(offset)
    }

    /// A fault in the words of its cause.
    pub(crate) fn of(cause: impl StdError + Send + Sync + 'static) -> Self {
        Self::new(&cause).because(cause)
    }

    pub(crate) fn because(mut self, cause: impl StdError + Send + Sync + 'static) -> Self {
        self.cause = Some(Cause(Arc::new(AssertUnwindSafe(Box::new(cause)))));
        self
    }

    pub(crate) fn placed(mut self, offset: impl Into<Option<usize>>) -> Self {
        self.offset = offset.into();
        self
    }

    pub(crate) fn about(mut self, setting: Setting) -> Self {
        self.setting = Some(setting);
        self
    }

    /// Finds the place in the text that was read.
    pub(crate) fn locate(self, text: &str) -> Error {
        Error {
            place: self.offset.map(|offset| Place::new(text, offset)),
            ..self.into()
        }
    }
}

impl From<Fault> for Error {
    fn from(fault: Fault) -> Self {
        Self {
            message: secret::redact(&fault.message),
            place: None,
            setting: fault.setting,
            cause: fault.cause,
        }
    }
}
