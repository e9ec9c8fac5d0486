//! Text to rows of cells.
//!
//! The `csv` crate is not used: it gives no offset for a cell, does not see a quote after a space,
//! and lets a quote that is never closed swallow the remaining rows without an error.

use std::borrow::Cow;

use super::numerals::is_value;
use crate::error::Fault;
use crate::limits::MAX_COLUMNS;

/// The trimmed content of a cell, and where it starts.
#[derive(Clone)]
pub(super) struct Cell<'a> {
    pub(super) text: Cow<'a, str>,
    pub(super) offset: usize,
}

/// A row with at least one filled cell, and no empty ones at its end.
pub(super) struct Row<'a> {
    pub(super) cells: Vec<Cell<'a>>,
    pub(super) offset: usize,
    /// Whether it held a separator, if only before an empty cell.
    pub(super) is_split: bool,
}

impl Row<'_> {
    /// The text in a column; empty past the row's end.
    pub(super) fn text(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", |cell| &cell.text)
    }

    pub(super) fn has_value(&self) -> bool {
        self.filled().any(is_value)
    }

    pub(super) fn filled(&self) -> impl Iterator<Item = &str> {
        let texts = self.cells.iter().map(|cell| &*cell.text);
        texts.filter(|text| !text.is_empty())
    }
}

/// The rows of a text, without blank ones and comments. It ends at the first error.
pub(super) struct Rows<'a> {
    text: &'a str,
    at: usize,
    separator: Option<char>,
}

impl<'a> Rows<'a> {
    /// Without a separator each line is one cell.
    pub(super) fn new(text: &'a str, start: usize, separator: Option<char>) -> Self {
        Self {
            text,
            at: start,
            separator,
        }
    }

    fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    fn ends_cell(&self, c: char) -> bool {
        c == '\n' || Some(c) == self.separator
    }

    fn skip_spaces(&mut self) {
        let rest = self.rest();
        let after = rest.trim_start_matches(|c: char| c.is_whitespace() && !self.ends_cell(c));
        self.at += rest.len() - after.len();
    }

    /// `#1 Pool,50` and the heading `#` are cells, so a comment has a space after its mark.
    fn at_comment(&self) -> bool {
        self.rest().strip_prefix('#').is_some_and(|rest| {
            self.separator.is_none() || rest.is_empty() || rest.starts_with([' ', '#', '\n'])
        })
    }

    fn row(&mut self) -> Result<Option<Row<'a>>, Fault> {
        let offset = self.at;
        if self.at_comment() {
            self.at += self
                .rest()
                .find('\n')
                .map_or(self.rest().len(), |end| end + 1);
            return Ok(None);
        }
        let mut cells = Vec::new();
        loop {
            if cells.len() == MAX_COLUMNS {
                let message = format!("this row has more than {MAX_COLUMNS} columns");
                return Err(Fault::at(self.at, message));
            }
            cells.push(self.cell()?);
            let end = self.rest().chars().next();
            self.at += end.map_or(0, char::len_utf8);
            if end.is_none_or(|end| end == '\n') {
                break;
            }
        }
        let is_split = cells.len() > 1;
        while cells.pop_if(|cell| cell.text.is_empty()).is_some() {}
        Ok((!cells.is_empty()).then_some(Row {
            cells,
            offset,
            is_split,
        }))
    }

    fn cell(&mut self) -> Result<Cell<'a>, Fault> {
        self.skip_spaces();
        let (offset, rest) = (self.at, self.rest());
        if rest.starts_with('"') {
            let content = self.quoted()?;
            self.skip_spaces();
            if self.rest().chars().next().is_none_or(|c| self.ends_cell(c)) {
                let text = Cow::Owned(content.trim().replace("\"\"", "\""));
                return Ok(Cell { text, offset });
            }
            // `"Big" Pool` is a name with quotes in it, but across lines rows would be lost.
            if content.contains('\n') {
                return Err(Fault::at(offset, "this quote is not closed"));
            }
        }
        let rest = self.rest();
        self.at += rest.find(|c| self.ends_cell(c)).unwrap_or(rest.len());
        let text = Cow::Borrowed(self.text[offset..self.at].trim_end());
        Ok(Cell { text, offset })
    }

    /// Passes a quoted text, in which `""` stands for a quote, and returns its inside.
    fn quoted(&mut self) -> Result<&'a str, Fault> {
        let start = self.at;
        while self.rest().starts_with('"') {
            let len = self.rest()[1..].find('"');
            self.at += 2 + len.ok_or_else(|| Fault::at(start, "this quote is not closed"))?;
        }
        Ok(&self.text[start + 1..self.at - 1])
    }
}

impl<'a> Iterator for Rows<'a> {
    type Item = Result<Row<'a>, Fault>;

    fn next(&mut self) -> Option<Self::Item> {
        while self.at < self.text.len() {
            match self.row() {
                Ok(None) => {}
                Ok(Some(row)) => return Some(Ok(row)),
                Err(fault) => {
                    self.at = self.text.len();
                    return Some(Err(fault));
                }
            }
        }
        None
    }
}
