//! Cuts policy text into tokens.

use std::str::Chars;

use crate::name::{is_bare_char, is_unprintable};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    /// A bare name or a number.
    Word,
    /// A name in quotes, still escaped.
    Quoted,
    /// A quote that its line does not close.
    Unclosed,
    And,
    Of,
    Or,
    /// `>`, `>=` or `≥`.
    Comparison,
    Symbol(char),
    End,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Token<'a> {
    pub(super) kind: Kind,
    pub(super) text: &'a str,
    pub(super) offset: usize,
}

impl<'a> Token<'a> {
    /// The first token of `source` at or after `offset`.
    pub(super) fn at(source: &'a str, offset: usize) -> Self {
        let rest = skip_blanks(&source[offset..]);
        let (kind, len) = match rest.chars().next() {
            None => (Kind::End, 0),
            Some('"') => quoted(rest),
            Some('>') if rest.starts_with(">=") => (Kind::Comparison, 2),
            Some(c @ ('>' | '≥')) => (Kind::Comparison, c.len_utf8()),
            Some(c) if is_bare_char(c) => word(rest),
            Some(c) => (Kind::Symbol(c), c.len_utf8()),
        };
        Self {
            kind,
            text: &rest[..len],
            offset: source.len() - rest.len(),
        }
    }

    pub(super) fn following(self, source: &'a str) -> Self {
        Self::at(source, self.offset + self.text.len())
    }

    /// The name that a JSON string stands for, if the token is one.
    pub(super) fn unquote(self) -> Option<String> {
        let mut rest = self.text.strip_prefix('"')?.strip_suffix('"')?.chars();
        // Escapes give UTF-16, so a character may be spread over two.
        let mut units = Vec::new();
        while let Some(c) = rest.next() {
            match c {
                ..' ' => return None,
                '\\' => units.push(unescape(&mut rest)?),
                _ => units.extend_from_slice(c.encode_utf16(&mut [0; 2])),
            }
        }
        String::from_utf16(&units).ok()
    }

    /// The token as an error shows it: short, and harmless on a terminal.
    pub(super) fn describe(self) -> String {
        const SHOWN: usize = 24;
        if self.kind == Kind::End {
            return "the end of the policy".to_owned();
        }
        let mut shown = String::new();
        for c in self.text.chars().take(SHOWN) {
            if is_unprintable(c) {
                shown.extend(c.escape_unicode());
            } else {
                shown.push(c);
            }
        }
        let is_cut = self.text.chars().nth(SHOWN).is_some();
        format!("`{shown}{}`", if is_cut { "..." } else { "" })
    }
}

/// Reads what follows a backslash.
fn unescape(rest: &mut Chars<'_>) -> Option<u16> {
    match rest.next()? {
        'u' => (0..4).try_fold(0, |unit, _| {
            Some(unit << 4 | rest.next()?.to_digit(16)? as u16)
        }),
        letter => Some(b"\"\\/\x08\x0c\n\r\t"["\"\\/bfnrt".find(letter)?].into()),
    }
}

fn skip_blanks(mut text: &str) -> &str {
    loop {
        text = text.trim_start_matches(|c: char| c.is_whitespace() || c == '\u{feff}');
        if !text.starts_with('#') {
            return text;
        }
        text = text.trim_start_matches(|c| c != '\n' && c != '\r');
    }
}

fn word(text: &str) -> (Kind, usize) {
    let run = |text: &str| text.find(|c| !is_bare_char(c)).unwrap_or(text.len());
    let mut len = run(text);
    let (word, rest) = text.split_at(len);
    let is_number = word.starts_with(|c: char| c.is_ascii_digit() || c == '.');
    if is_number && word.ends_with(['e', 'E']) && rest.starts_with('+') {
        len += 1 + run(&rest[1..]);
    }
    let keywords = [("and", Kind::And), ("of", Kind::Of), ("or", Kind::Or)];
    let keyword = keywords.iter().find(|(k, _)| word.eq_ignore_ascii_case(k));
    (keyword.map_or(Kind::Word, |(_, kind)| *kind), len)
}

fn quoted(text: &str) -> (Kind, usize) {
    let mut escaped = false;
    for (index, byte) in text.bytes().enumerate().skip(1) {
        match byte {
            b'\n' | b'\r' => return (Kind::Unclosed, index),
            b'"' if !escaped => return (Kind::Quoted, index + 1),
            _ => escaped = byte == b'\\' && !escaped,
        }
    }
    (Kind::Unclosed, text.len())
}
