//! The TOML of a stellar-core config, with the place of every value.

use std::fmt::Display;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::error::{Fault, quoted};
use crate::lines;

/// Mends what templates and hands leave in a config, keeping every offset.
///
/// An unquoted value that is no TOML, such as `__MANUAL_CLOSE__`, becomes 0. No setting that
/// shapes the quorum set accepts 0, so such a value is passed over only where it has no effect.
pub(super) fn mended(config: &str) -> String {
    let mut mended = config.replace('\u{a0}', "  ");
    for (start, line) in lines::with_offsets(config) {
        let Some((key, value)) = line.split_once('=') else {
            continue;
        };
        let is_key = |c: char| c.is_ascii_alphanumeric() || c == '_';
        let value = value.trim_start();
        let is_table = value.starts_with('{') && !value.starts_with("{{");
        if !key.trim().chars().all(is_key) || value.starts_with(['"', '\'', '[']) || is_table {
            continue;
        }
        let start = start + line.len() - value.len();
        let value = value.split('#').next().unwrap_or_default().trim_end();
        if value.is_empty() || DeValue::parse(value).is_ok() {
            continue;
        }
        let replacement = match value.to_ascii_lowercase() {
            boolean if boolean == "true" || boolean == "false" => boolean,
            _ => format!("0{}", " ".repeat(value.len() - 1)),
        };
        mended.replace_range(start..start + value.len(), &replacement);
    }
    mended
}

pub(super) fn parse(config: &str) -> Result<Spanned<DeValue<'_>>, Fault> {
    match DeTable::parse(config) {
        Ok(table) => Ok(Spanned::new(0..0, DeValue::Table(table.into_inner()))),
        Err(mut error) => {
            // It would quote the line, which may hold a password.
            error.set_input(None);
            let message = format!("cannot read the TOML: {}", error.message());
            let offset = error.span().map(|span| span.start);
            Err(Fault::new(message).placed(offset).because(error))
        }
    }
}

/// A value, and the key that it stands under.
#[derive(Clone, Copy)]
pub(super) struct Value<'a> {
    key: &'a str,
    value: &'a Spanned<DeValue<'a>>,
}

impl<'a> Value<'a> {
    pub(super) fn root(value: &'a Spanned<DeValue<'a>>) -> Self {
        Self { key: "", value }
    }

    pub(super) fn key(self) -> &'a str {
        self.key
    }

    pub(super) fn is_under(self, keys: &[&str]) -> bool {
        keys.iter().any(|key| self.key.eq_ignore_ascii_case(key))
    }

    pub(super) fn fault(self, message: impl Display) -> Fault {
        Fault::at(self.value.span().start, message)
    }

    fn expected(self, what: &str) -> Fault {
        self.fault(format!("expected {what} for {}", quoted(self.key)))
    }

    pub(super) fn string(self) -> Result<&'a str, Fault> {
        let text = self.value.get_ref().as_str().map(str::trim);
        text.ok_or_else(|| self.expected("a quoted string"))
    }

    pub(super) fn percent(self) -> Result<usize, Fault> {
        let number = self.value.get_ref().as_integer();
        number
            .and_then(|number| usize::from_str_radix(number.as_str(), number.radix()).ok())
            .filter(|percent| (1..=100).contains(percent))
            .ok_or_else(|| self.expected("a whole number from 1 to 100"))
    }

    pub(super) fn is_table(self) -> bool {
        self.value.get_ref().is_table()
    }

    /// The values of a table, in the order in which they are written.
    pub(super) fn entries(self) -> Result<Vec<Self>, Fault> {
        let table = self.value.get_ref().as_table();
        let table = table.ok_or_else(|| self.expected("a table"))?;
        let entries = table.iter().map(|(key, value)| Self {
            key: key.get_ref(),
            value,
        });
        let mut entries: Vec<_> = entries.collect();
        entries.sort_by_key(|entry| entry.value.span().start);
        Ok(entries)
    }

    /// Refuses other keys. A setting written below a table's header lands in that table.
    pub(super) fn allow_only(self, keys: &[&str]) -> Result<(), Fault> {
        match self.entries()?.iter().find(|entry| !entry.is_under(keys)) {
            Some(entry) => Err(entry.fault(format!(
                "{} does not belong in {}, which takes {}",
                quoted(entry.key),
                quoted(self.key),
                keys.join(", ")
            ))),
            None => Ok(()),
        }
    }

    /// The value of `key` in any letter case.
    pub(super) fn get(self, key: &str) -> Result<Option<Self>, Fault> {
        let mut matching = self.entries()?;
        matching.retain(|entry| entry.is_under(&[key]));
        match matching[..] {
            [_, second, ..] => Err(second.fault(format!("{key} is given twice"))),
            _ => Ok(matching.pop()),
        }
    }

    /// The string under `key`, unless it is missing or empty.
    pub(super) fn text(self, key: &str) -> Result<Option<&'a str>, Fault> {
        let text = self.get(key)?.map(Self::string).transpose()?;
        Ok(text.filter(|text| !text.is_empty()))
    }

    pub(super) fn require(self, key: &str) -> Result<&'a str, Fault> {
        let missing = || self.fault(format!("this entry has no {key}"));
        self.text(key)?.ok_or_else(missing)
    }

    /// The truth value under `key`; false if it is missing.
    pub(super) fn flag(self, key: &str) -> Result<bool, Fault> {
        self.get(key)?.map_or(Ok(false), |flag| {
            let truth = flag.value.get_ref().as_bool();
            truth.ok_or_else(|| flag.expected("true or false"))
        })
    }

    /// The items of the array under `key`; none if it is missing.
    pub(super) fn items(self, key: &str) -> Result<Vec<Self>, Fault> {
        let Some(list) = self.get(key)? else {
            return Ok(Vec::new());
        };
        let items = list.value.get_ref().as_array();
        let items = items.ok_or_else(|| list.expected("an array"))?;
        Ok(items.iter().map(|value| Self { value, ..list }).collect())
    }
}
