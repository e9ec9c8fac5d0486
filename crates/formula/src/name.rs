//! Names of nodes and groups, and how they are written.

use std::fmt::{self, Display, Write};

use crate::Error;
use crate::limits::MAX_NAME_BYTES;

/// Words that cannot be bare names, in any letter case.
const RESERVED: [&str; 3] = ["and", "of", "or"];

/// Whether a terminal would hide `c` or act on it: controls, line separators, and marks that
/// change the direction of text.
#[must_use]
pub fn is_unprintable(c: char) -> bool {
    c.is_control()
        || matches!(
            c,
            '\u{61c}'
                | '\u{200b}'
                | '\u{200e}'..='\u{200f}'
                | '\u{2028}'..='\u{202e}'
                | '\u{2060}'..='\u{2069}'
                | '\u{feff}'
                | '\u{fffe}'..='\u{ffff}'
        )
}

/// A name as the policy language writes it: bare if it can be, and otherwise quoted as in JSON with
/// everything [unprintable](is_unprintable) escaped. The result is safe to show on a terminal.
///
/// ```
/// assert_eq!(formula::quote("eu-west.1").to_string(), "eu-west.1");
/// assert_eq!(formula::quote("cold tape\n").to_string(), r#""cold tape\n""#);
/// ```
#[must_use]
pub fn quote(name: &str) -> impl Display {
    fmt::from_fn(move |f| {
        if is_bare(name) {
            f.pad(name)
        } else {
            f.pad(&quoted(name)?)
        }
    })
}

/// Names as a sentence lists them, each [quoted](quote). Past the first twelve it only counts them,
/// and it calls an empty list "nobody".
///
/// ```
/// assert_eq!(formula::list(["a", "b c", "d"]), r#"a, "b c" and d"#);
/// assert!(formula::list(["n"; 15]).ends_with("n and 3 more"));
/// ```
#[must_use]
pub fn list(names: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    const SHOWN: usize = 12;
    let words = names
        .into_iter()
        .map(|name| quote(name.as_ref()).to_string());
    match &words.collect::<Vec<_>>()[..] {
        [] => "nobody".to_owned(),
        [rest @ .., last] if (1..SHOWN).contains(&rest.len()) => {
            format!("{} and {last}", rest.join(", "))
        }
        words => abridge(words, SHOWN),
    }
}

/// The first `shown` items, at least one, with commas between them, and a count of the others.
///
/// ```
/// assert_eq!(formula::abridge(1..=3, 3), "1, 2, 3");
/// assert_eq!(formula::abridge(1..=9, 3), "1, 2, 3 and 6 more");
/// ```
#[must_use]
pub fn abridge(items: impl IntoIterator<Item = impl Display>, shown: usize) -> String {
    let mut items = items.into_iter().fuse();
    let first = items.by_ref().take(shown.max(1));
    let first = Vec::from_iter(first.map(|item| item.to_string())).join(", ");
    match items.count() {
        0 => first,
        hidden => format!("{first} and {hidden} more"),
    }
}

fn quoted(name: &str) -> Result<String, fmt::Error> {
    let mut text = String::from('"');
    for c in name.chars() {
        match c {
            '"' | '\\' => text.extend(['\\', c]),
            '\n' => text.push_str("\\n"),
            '\t' => text.push_str("\\t"),
            _ if is_unprintable(c) => write!(text, "\\u{:04x}", u32::from(c))?,
            _ => text.push(c),
        }
    }
    text.push('"');
    Ok(text)
}

pub(crate) fn is_bare_char(c: char) -> bool {
    c == '-' || c == '.' || unicode_ident::is_xid_continue(c)
}

fn is_bare(name: &str) -> bool {
    !name.is_empty()
        && name.chars().all(is_bare_char)
        && !RESERVED.iter().any(|word| name.eq_ignore_ascii_case(word))
}

pub(crate) fn check(name: &str) -> Result<(), Error> {
    match name.len() {
        0 => Err(Error::EmptyName),
        1..=MAX_NAME_BYTES => Ok(()),
        _ => Err(Error::NameTooLong),
    }
}
