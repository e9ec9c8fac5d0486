//! Whether a text is a table, and what separates its cells.

use std::cmp::Ordering;

use super::columns::is_stake_heading;
use super::numerals::is_amount;
use super::rows::{Row, Rows};
use crate::error::{Fault, quoted};
use crate::options::{Options, Setting};

/// The rows that the separator is chosen by.
const SAMPLE_ROWS: usize = 200;

/// Among equals the later wins: commas occur inside cells more often than the others do.
pub(crate) const SEPARATORS: [char; 3] = [',', ';', '\t'];

#[derive(Clone, Copy)]
pub(crate) struct Dialect {
    /// None for one amount a line.
    pub(super) separator: Option<char>,
    start: usize,
}

impl Dialect {
    /// The dialect under which most rows hold an amount. None if this is no table.
    pub(crate) fn detect(text: &str, options: &Options) -> Result<Option<Self>, Fault> {
        if let Some(declared) = Self::declared(text) {
            return Ok(Some(declared));
        }
        let lines = Sample::new(text, None);
        let tables = SEPARATORS.map(|separator| Sample::new(text, Some(separator)));
        let best = tables.iter().max_by_key(|table| table.score());
        let best = best.unwrap_or(&lines);
        let is_one_column = match lines.score().0.cmp(&best.score().0) {
            Ordering::Equal if lines.score().0 == 0 => best.score() == (0, 0),
            Ordering::Equal if best.dialect.separator == Some(',') => {
                commas_are_in_amounts(best, options)?
            }
            order => order.is_gt(),
        };
        let chosen = if is_one_column { &lines } else { best };
        Ok((chosen.score() != (0, 0)).then_some(chosen.dialect))
    }

    /// Excel's first line `sep=;`.
    fn declared(text: &str) -> Option<Self> {
        let (line, _) = text.split_once('\n')?;
        let (key, value) = line.trim_matches(['"', ' ']).split_once('=')?;
        let separator = value.parse().ok()?;
        key.eq_ignore_ascii_case("sep").then_some(Self {
            separator: Some(separator),
            start: line.len() + 1,
        })
    }

    pub(super) fn rows(self, text: &str) -> Rows<'_> {
        Rows::new(text, self.start, self.separator)
    }
}

struct Sample<'a> {
    dialect: Dialect,
    rows: Vec<Row<'a>>,
}

impl<'a> Sample<'a> {
    fn new(text: &'a str, separator: Option<char>) -> Self {
        let dialect = Dialect {
            separator,
            start: 0,
        };
        let rows = dialect.rows(text).map_while(Result::ok).take(SAMPLE_ROWS);
        let rows = rows.collect();
        Self { dialect, rows }
    }

    /// The rows that hold an amount, then the rows that would do for a header.
    fn score(&self) -> (usize, usize) {
        let count = |test: fn(&str) -> bool| {
            let rows = self.rows.iter().filter(|row| row.filled().any(test));
            rows.filter(|row| self.dialect.separator.is_none() || row.is_split)
                .count()
        };
        (count(is_amount), count(is_stake_heading))
    }
}

/// Decides between one column and two for lines such as `12,500`.
fn commas_are_in_amounts(table: &Sample<'_>, options: &Options) -> Result<bool, Fault> {
    let has_value = |row: &&Row<'_>| row.has_value();
    let header = table.rows.iter().take_while(|row| !has_value(row)).last();
    let mut data = table.rows.iter().filter(has_value);
    let Some(first) = data.next() else {
        return Ok(false);
    };
    if let Some(header) = header {
        return Ok(!header.is_split);
    }
    if !first.filled().all(is_amount) || options.stake_column.is_some() {
        return Ok(false);
    }
    if options.decimal.is_some() || data.any(|row| row.cells.len() != first.cells.len()) {
        return Ok(true);
    }
    let line = quoted(&first.filled().collect::<Vec<_>>().join(","));
    let message = format!(
        "{line} may be one amount or several columns; give the decimal mark or the stake column"
    );
    Err(Fault::at(first.offset, message).about(Setting::Decimal))
}
