//! Everything that reaches the terminal: results on standard output, the rest on standard error.
//!
//! Text passes through [`printable`], so a name or a path cannot move the cursor or set a colour.

use std::borrow::Cow;
use std::ffi::OsStr;
use std::fmt::Display;
use std::io::{self, ErrorKind, Write};

use anstyle::{AnsiColor, Style};
use monotone_erasure::mbf;

use crate::failure::{Failure, Outcome};

/// Prints a result, which may have several lines, and ends its last line.
pub(crate) fn print(text: impl Display) -> Outcome {
    let text = text.to_string();
    let text = printable(text.strip_suffix('\n').unwrap_or(&text));
    writeln!(io::stdout().lock(), "{text}").map_err(stdout_failure)
}

/// Prints a result as JSON.
pub(crate) fn json(value: &serde_json::Value) -> Outcome {
    print(format_args!("{value:#}"))
}

/// The failure for an error in writing to standard output.
pub(crate) fn stdout_failure(error: io::Error) -> Failure {
    match error.kind() {
        ErrorKind::BrokenPipe => Failure::closed_pipe(),
        _ => Failure::io(format_args!("cannot write to standard output: {error}")),
    }
}

/// Tells the user something beside the result.
pub(crate) fn note(text: impl Display) {
    tell("note", AnsiColor::Cyan, text);
}

/// Tells the user of a fault that the command worked around.
pub(crate) fn warn(text: impl Display) {
    tell("warning", AnsiColor::Yellow, text);
}

/// Tells the user why the command failed.
pub(crate) fn error(text: impl Display) {
    tell("error", AnsiColor::Red, text);
}

fn tell(label: &str, colour: AnsiColor, text: impl Display) {
    let style = Style::new().bold().fg_color(Some(colour.into()));
    let text = text.to_string();
    let text = printable(&text);
    // With standard error gone there is nobody left to tell.
    let _ = writeln!(anstream::stderr(), "{style}{label}:{style:#} {text}");
}

/// Replaces what a terminal would act on, line ends apart, by its JSON escape.
fn printable(text: &str) -> Cow<'_, str> {
    let is_plain = |c: char| c == '\n' || !mbf::is_unprintable(c);
    if text.chars().all(is_plain) {
        return Cow::Borrowed(text);
    }
    let mut escaped = String::with_capacity(text.len());
    for c in text.chars() {
        if is_plain(c) {
            escaped.push(c);
        } else {
            escaped.push_str(&format!("\\u{:04x}", u32::from(c)));
        }
    }
    Cow::Owned(escaped)
}

/// A stored name, on one line.
pub(crate) fn name(name: &OsStr) -> String {
    name.to_string_lossy().replace('\n', "\\n")
}

/// A number of bytes as people read it, such as `1.50 MiB`.
pub(crate) fn size(bytes: u64) -> impl Display {
    indicatif::BinaryBytes(bytes)
}

/// A count with its noun, such as `1 node` or `3 nodes`.
pub(crate) fn count(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

#[cfg(test)]
mod tests {
    use super::printable;

    #[test]
    fn escapes_terminal_controls_and_keeps_lines() {
        assert_eq!(
            printable("a\u{1b}[31m\u{202e}\r\nBoötes"),
            "a\\u001b[31m\\u202e\\u000d\nBoötes"
        );
    }
}
