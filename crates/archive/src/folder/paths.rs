//! The names in a stream, which anyone may have chosen: checking them, and showing them in errors.

use std::fmt::Display;
use std::io;
use std::path::{Path, PathBuf};

use super::system;
use crate::Error;

/// No system takes a longer path.
const MAX_LEN: usize = 32 << 10;
/// How many characters a message shows of each end of a long name.
const SHOWN_END: usize = 150;

/// The path inside the folder, which is empty for the folder itself; or why there is none.
pub(super) fn inside(name: &[u8]) -> Result<PathBuf, &'static str> {
    match name {
        [] => return Err("is empty"),
        [b'/', ..] => return Err("is absolute"),
        _ if name.len() > MAX_LEN => return Err("is too long"),
        _ => {}
    }
    (name.split(|&byte| byte == b'/'))
        .filter(|part| !matches!(*part, b"" | b"."))
        .map(|part| match part {
            b".." => Err("holds `..`"),
            _ => (system::from_bytes(part))
                .filter(|_| !cfg!(windows) || suits_windows(part))
                .ok_or("is not allowed on this system"),
        })
        .collect()
}

/// Whether Windows takes `part` as a plain name, and not as a path, a drive, a stream or a device.
pub(super) fn suits_windows(part: &[u8]) -> bool {
    let stem = part.split(|&byte| byte == b'.').next().unwrap_or_default();
    let stem = stem.trim_ascii_end().to_ascii_uppercase();
    let is_device = match stem.strip_prefix(b"COM").or(stem.strip_prefix(b"LPT")) {
        // Superscript digits count too.
        Some(port) => matches!(port, [b'0'..=b'9'] | [0xc2, 0xb2 | 0xb3 | 0xb9]),
        None => matches!(
            &stem[..],
            b"CON" | b"PRN" | b"AUX" | b"NUL" | b"CONIN$" | b"CONOUT$"
        ),
    };
    let is_special = |byte: &u8| *byte < b' ' || br#"\:*?"<>|"#.contains(byte);
    !is_device && !part.iter().any(is_special) && !matches!(part.last(), Some(b'.' | b' '))
}

pub(super) fn refusal(name: &[u8], why: impl Display) -> Error {
    let name = shown(Path::new(&*String::from_utf8_lossy(name)));
    Error::Input(format!("cannot unpack the entry \"{name}\": {why}"))
}

pub(super) fn unwritable(path: &Path) -> impl Fn(io::Error) -> Error {
    move |error| Error::write(shown(path), error)
}

/// The path in a form that neither floods nor commands a terminal.
pub(super) fn shown(path: &Path) -> String {
    let path = path.to_string_lossy();
    let len = path.chars().count();
    let mut shown = String::new();
    for (at, letter) in path.chars().enumerate() {
        match letter {
            _ if at == SHOWN_END && at + SHOWN_END < len => shown.push('…'),
            _ if at > SHOWN_END && at + SHOWN_END < len => {}
            _ if letter.is_control() => shown.extend(letter.escape_debug()),
            _ => shown.push(letter),
        }
    }
    shown
}
