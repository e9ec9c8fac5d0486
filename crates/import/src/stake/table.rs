//! Stake in CSV, in TSV, or one amount a line.

use input::text::line_number;

use super::columns::{Columns, Start};
use super::dialect::Dialect;
use super::holder::Holder;
use super::rows::{Cell, Row};
use super::{amounts, totals};
use crate::error::Fault;
use crate::limits::MAX_ENTRIES;
use crate::note::{Note, count};
use crate::options::{DecimalMark, Options, Setting};

/// The rows in which the header is looked for, and by which columns are judged.
const HEAD_ROWS: usize = 100;

/// The columns that are read.
struct Roles {
    stake: usize,
    name: Option<usize>,
    group: Option<usize>,
}

pub(crate) fn read(
    text: &str,
    dialect: Dialect,
    options: &Options,
    notes: &mut Vec<Note>,
) -> Result<Vec<Holder>, Fault> {
    let head = dialect.rows(text).take(HEAD_ROWS);
    let head = head.collect::<Result<Vec<_>, _>>()?;
    let (header, first) = match Start::find(&head, options) {
        Start::Header(header) => (Some(header), header + 1),
        Start::Data(first) => (None, first),
    };
    if first >= head.len() {
        return Err(Fault::new("this table has no rows of stake"));
    }
    let mut remarks = Vec::from_iter(title_note(text, &head[..header.unwrap_or(first)]));
    let columns = Columns::new(header.map(|header| &head[header]), &head[first..]);
    let roles = Roles::choose(&columns, options, &mut remarks)?;

    let mut holders = Vec::new();
    let mut cells = Vec::new();
    let mut labelled_total = None;
    for row in dialect.rows(text).skip(first) {
        let row = row?;
        check_fits(&row, columns.width, holders.len())?;
        let labels = [0, roles.name.unwrap_or(0)].map(|column| row.text(column));
        if labels.into_iter().any(totals::is_label) {
            labelled_total = Some(holders.len());
        }
        cells.push(roles.stake_cell(&row));
        holders.push(roles.holder(&row));
    }
    let mark = match options.decimal {
        Some(mark) => mark,
        None => amounts::decimal_mark(&cells, dialect.separator)?,
    };
    amounts::assign(&mut holders, &cells, mark)?;
    totals::remove(&mut holders, labelled_total, text, &mut remarks)?;
    notes.push(roles.summary(&columns, holders.len(), mark));
    notes.append(&mut remarks);
    Ok(holders)
}

fn title_note(text: &str, title: &[Row<'_>]) -> Option<Note> {
    let line = |row: &Row<'_>| line_number(text, row.offset);
    let message = match title {
        [] => return None,
        [only] => format!("skipped line {} as a title", line(only)),
        [first, .., last] => format!("skipped lines {} to {} as a title", line(first), line(last)),
    };
    let may_be_data = title.iter().any(Row::has_value);
    Some(if may_be_data {
        Note::warning(message + ", numbers included")
    } else {
        Note::info(message)
    })
}

fn check_fits(row: &Row<'_>, width: usize, rows_before: usize) -> Result<(), Fault> {
    if rows_before == MAX_ENTRIES {
        let message = format!("a table may have at most {MAX_ENTRIES} rows");
        return Err(Fault::at(row.offset, message));
    }
    match row.cells.get(width) {
        Some(extra) => Err(Fault::at(
            extra.offset,
            format!(
                "this row has {} in a table of {}; quote a cell that holds the separator",
                count(row.cells.len(), "cell"),
                count(width, "column")
            ),
        )),
        None => Ok(()),
    }
}

impl Roles {
    fn choose(
        columns: &Columns<'_>,
        options: &Options,
        notes: &mut Vec<Note>,
    ) -> Result<Self, Fault> {
        let name = columns.chosen(options.name_column.as_deref(), Setting::NameColumn)?;
        let group = columns.chosen(options.group_column.as_deref(), Setting::GroupColumn)?;
        let stake = match columns.chosen(options.stake_column.as_deref(), Setting::StakeColumn)? {
            Some(stake) => stake,
            None => columns.guess_stake(&[name, group], notes)?,
        };
        let name = name.or_else(|| columns.guess_name(&[Some(stake), group]));
        Ok(Self { stake, name, group })
    }

    fn stake_cell<'a>(&self, row: &Row<'a>) -> Cell<'a> {
        row.cells.get(self.stake).cloned().unwrap_or(Cell {
            text: "".into(),
            offset: row.offset,
        })
    }

    fn holder(&self, row: &Row<'_>) -> Holder {
        let text = |column: Option<usize>| {
            let text = column.map(|column| row.text(column));
            text.filter(|text| !text.is_empty()).map(str::to_owned)
        };
        Holder::new(text(self.name), text(self.group), row.offset)
    }

    fn summary(&self, columns: &Columns<'_>, rows: usize, mark: DecimalMark) -> Note {
        let mut summary = format!("read a stake table of {}", count(rows, "row"));
        if columns.width > 1 {
            summary += &format!(", with stakes from {}", columns.title(self.stake));
        }
        if let Some(name) = self.name {
            summary += &format!(" and names from {}", columns.title(name));
        }
        if mark == DecimalMark::Comma {
            summary += "; its decimal mark is the comma";
        }
        Note::info(summary)
    }
}
