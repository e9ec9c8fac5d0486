//! Which row of a table is its header, and which columns hold the stakes and the names.

use super::amounts::{is_amount, is_value};
use super::rows::Row;
use crate::error::{Fault, listed, quoted};
use crate::format::{folded, same_key};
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

pub(super) fn is_stake_heading(heading: &str) -> bool {
    is_among(&STAKES, heading)
}

/// The index of the header among the first rows of a table. What stands above it is a title.
pub(super) fn find_header(rows: &[Row<'_>], options: &Options) -> Option<usize> {
    let has_value = |row: &Row<'_>| row.filled().any(is_value);
    let is_chosen = |heading: &str| {
        let chosen = options.stake_column.as_deref();
        chosen.is_some_and(|chosen| !is_amount(chosen) && same_key(chosen, heading))
    };
    let data = rows.iter().filter(|row| has_value(row));
    let least = data
        .map(|row| row.filled().count())
        .max()
        .unwrap_or(1)
        .min(2);
    let is_wide = |row: &Row<'_>| row.cells.len() >= least;
    let known = rows.iter().position(|row| {
        let names_stake = row.filled().any(|h| is_stake_heading(h) || is_chosen(h));
        let names_nodes = row.filled().any(|h| is_among(&NAMES, h));
        is_wide(row) && names_stake && (names_nodes || !has_value(row))
    });
    known.or_else(|| {
        // The first of the fullest, so that a faulty first row of data is not taken for it.
        let above = rows.iter().take_while(|row| !has_value(row)).enumerate();
        let wide = above.filter(|(_, row)| is_wide(row));
        let fullest = wide.min_by_key(|(_, row)| std::cmp::Reverse(row.filled().count()));
        fullest.map(|(index, _)| index)
    })
}

/// The columns of a table, as its header and its first rows show them.
pub(super) struct Columns<'a> {
    header: Option<&'a Row<'a>>,
    sample: &'a [Row<'a>],
    pub(super) width: usize,
}

impl<'a> Columns<'a> {
    pub(super) fn new(header: Option<&'a Row<'a>>, sample: &'a [Row<'a>]) -> Self {
        let width = header.or(sample.first()).map_or(0, |row| row.cells.len());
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
