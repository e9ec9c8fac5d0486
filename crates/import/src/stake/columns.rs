//! Which row of a table is its header, and which columns hold the stakes and the names.

use std::cmp::Reverse;

use super::numerals::{is_amount, is_value};
use super::rows::Row;
use crate::error::{Fault, listed, quoted};
use crate::names::{folded, same_key};
use crate::note::Note;
use crate::options::{Options, Setting};

/// Headings that mean stake, without case or punctuation.
const STAKES: [&str; 10] = [
    "stake",
    "stakes",
    "activestake",
    "activatedstake",
    "totalstake",
    "tokens",
    "votingpower",
    "power",
    "weight",
    "weights",
];

/// Parts of headings that mean stake where no heading is among [`STAKES`].
const STAKE_PARTS: [&str; 8] = [
    "stake", "token", "power", "weight", "amount", "balance", "bonded", "shares",
];

/// Headings of names, the most readable kind first.
const NAMES: [&str; 16] = [
    "name",
    "moniker",
    "validatorname",
    "nodename",
    "validator",
    "node",
    "operator",
    "identity",
    "identitypubkey",
    "address",
    "operatoraddress",
    "account",
    "pubkey",
    "publickey",
    "key",
    "id",
];

/// Headings of numbers that only count rows. The empty one is also that of `#`.
const COUNTERS: [&str; 6] = ["", "id", "index", "no", "rank", "row"];

/// A heading without a unit in brackets: `Stake (SOL)` means what `Stake` does.
fn without_unit(heading: &str) -> &str {
    match heading.split_once(['(', '[', '\u{ff08}']) {
        Some((name, unit)) if !unit.contains('%') => name,
        _ => heading,
    }
}

fn is_among(known: &[&str], heading: &str) -> bool {
    known.iter().any(|key| same_key(without_unit(heading), key))
}

pub(crate) fn is_stake_heading(heading: &str) -> bool {
    is_among(&STAKES, heading)
}

/// Where a table begins among its first rows. What stands above that is a title.
pub(super) enum Start {
    Header(usize),
    Data(usize),
}

impl Start {
    pub(super) fn find(rows: &[Row<'_>], options: &Options) -> Self {
        let data = || rows.iter().filter(|row| row.has_value());
        let is_one_column = data().next().is_some() && data().all(|row| row.cells.len() == 1);
        let is_wide = |row: &Row<'_>| is_one_column || row.cells.len() > 1;
        let is_known = |row: &Row<'_>| is_wide(row) && has_known_headings(row, options);
        if let Some(header) = rows.iter().position(is_known) {
            return Self::Header(header);
        }
        let Some(first) = rows.iter().position(Row::has_value) else {
            return Self::Header(0);
        };
        // A first row with a faulty or missing stake must not pass for a header or a title.
        let is_like_data = |row: &Row<'_>| {
            let mut pairs = row.cells.iter().zip(&rows[first].cells);
            let has_digit = |text: &str| text.contains(|c: char| c.is_ascii_digit());
            !is_one_column && pairs.any(|(a, b)| has_digit(&a.text) && is_value(&b.text))
        };
        let above = rows[..first].iter().enumerate();
        let headers = above.filter(|(_, row)| is_wide(row) && !is_like_data(row));
        match headers.min_by_key(|(_, row)| Reverse(row.filled().count())) {
            Some((header, _)) => Self::Header(header),
            None => Self::Data(
                rows[..first]
                    .iter()
                    .position(|row| row.is_split)
                    .unwrap_or(first),
            ),
        }
    }
}

fn has_known_headings(row: &Row<'_>, options: &Options) -> bool {
    let chosen = options
        .stake_column
        .as_deref()
        .filter(|chosen| !is_amount(chosen));
    let is_stake = |h| is_stake_heading(h) || chosen.is_some_and(|chosen| same_key(chosen, h));
    // A validator may be called `Stake`, and a column `2025`.
    row.filled().any(is_stake) && (!row.has_value() || row.filled().any(|h| is_among(&NAMES, h)))
}

/// The columns of a table, as its header and its first rows show them.
pub(super) struct Columns<'a> {
    header: Option<&'a Row<'a>>,
    sample: &'a [Row<'a>],
    pub(super) width: usize,
}

impl<'a> Columns<'a> {
    pub(super) fn new(header: Option<&'a Row<'a>>, sample: &'a [Row<'a>]) -> Self {
        let first = sample.iter().find(|row| row.has_value());
        let width = header.or(first).map_or(0, |row| row.cells.len());
        Self {
            header,
            sample,
            width,
        }
    }

    fn heading(&self, column: usize) -> &str {
        self.header.map_or("", |header| header.text(column))
    }

    /// The heading, or the number if it has none.
    fn label(&self, column: usize) -> String {
        match self.heading(column) {
            "" => (column + 1).to_string(),
            heading => heading.to_owned(),
        }
    }

    pub(super) fn title(&self, column: usize) -> String {
        match self.heading(column) {
            "" => format!("column {}", column + 1),
            heading => format!("column {}", quoted(heading)),
        }
    }

    fn list(&self, columns: impl IntoIterator<Item = usize>) -> String {
        listed(columns.into_iter().map(|column| self.label(column)))
    }

    fn is_numeric(&self, column: usize) -> bool {
        let amounts = self.sample.iter().filter(|row| is_value(row.text(column)));
        2 * amounts.count() > self.sample.len()
    }

    /// The column that the user gave, by heading or by number.
    pub(super) fn chosen(
        &self,
        wanted: Option<&str>,
        role: Setting,
    ) -> Result<Option<usize>, Fault> {
        let Some(wanted) = wanted.map(str::trim) else {
            return Ok(None);
        };
        let number: Option<usize> = wanted.parse().ok();
        let rules: [&dyn Fn(usize) -> bool; 3] = [
            &|column| self.heading(column) == wanted,
            &|column| number == Some(column + 1),
            &|column| self.header.is_some() && same_key(self.heading(column), wanted),
        ];
        let matches = rules.map(|rule| (0..self.width).filter(|&c| rule(c)).collect::<Vec<_>>());
        let wanted = quoted(wanted);
        let message = match matches.iter().find(|found| !found.is_empty()) {
            Some(found) if found.len() == 1 => return Ok(Some(found[0])),
            Some(_) => format!("more than one column is headed {wanted}; give its number"),
            None => format!(
                "there is no column {wanted}, only {}",
                self.list(0..self.width)
            ),
        };
        Err(Fault::new(message).about(role))
    }

    /// The one column, apart from those `taken`, that can be the stake.
    pub(super) fn guess_stake(
        &self,
        taken: &[Option<usize>],
        notes: &mut Vec<Note>,
    ) -> Result<usize, Fault> {
        let has_stake_part = |column| {
            let heading: String = folded(self.heading(column)).collect();
            STAKE_PARTS.iter().any(|part| heading.contains(part))
        };
        let is_counter = |c| self.header.is_some() && is_among(&COUNTERS, self.heading(c));
        let rules: [&dyn Fn(usize) -> bool; 3] = [
            &|column| is_stake_heading(self.heading(column)),
            &|column| self.is_numeric(column) && has_stake_part(column),
            &|column| self.width == 1 || (self.is_numeric(column) && !is_counter(column)),
        ];
        let free = || (0..self.width).filter(|&column| !taken.contains(&Some(column)));
        let matches = rules.map(|rule| free().filter(|&c| rule(c)).collect::<Vec<_>>());
        let message = match matches.iter().find(|found| !found.is_empty()) {
            Some(found) if found.len() == 1 => {
                let column = found[0];
                if self.header.is_some() && !has_stake_part(column) {
                    let title = self.title(column);
                    let doubt = format!("no heading says stake; took {title}, which holds numbers");
                    notes.push(Note::warning(doubt).about(Setting::StakeColumn));
                }
                return Ok(column);
            }
            Some(found) => format!(
                "the stake may be in any of the columns {}",
                self.list(found.iter().copied())
            ),
            None => format!(
                "found no stake among the columns {}",
                self.list(0..self.width)
            ),
        };
        Err(Fault::new(message).about(Setting::StakeColumn))
    }

    /// The best column for names apart from those `taken`, if any holds text.
    pub(super) fn guess_name(&self, taken: &[Option<usize>]) -> Option<usize> {
        let is_filled = |column| self.sample.iter().any(|row| !row.text(column).is_empty());
        let free = || (0..self.width).filter(|&c| !taken.contains(&Some(c)) && is_filled(c));
        let headed = |name| free().find(|&column| same_key(self.heading(column), name));
        let known = NAMES.into_iter().find_map(headed);
        known.or_else(|| free().find(|&column| !self.is_numeric(column)))
    }
}
