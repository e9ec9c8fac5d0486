//! A column of cells to stakes, under one decimal mark.

use mbf::Amount;
use mbf::limits::MAX_TEXT_BYTES;

use super::holder::Holder;
use super::numerals::{is_amount, plain};
use super::rows::Cell;
use crate::error::{Fault, quoted};
use crate::options::DecimalMark::{self, Comma, Point};
use crate::options::Setting;

/// The decimal mark that a whole column agrees on.
///
/// Only a column in which every mark has three digits after it leaves a doubt. Points are then
/// decimal if commas separate the cells, or if the other reading would scale all amounts alike.
pub(super) fn decimal_mark(
    column: &[Cell<'_>],
    separator: Option<char>,
) -> Result<DecimalMark, Fault> {
    let needs = |mark, other| {
        let fits = |cell: &Cell<'_>, mark| plain(&cell.text, mark).is_some();
        column.iter().find(|c| !fits(c, other) && fits(c, mark))
    };
    let marked = |mark| column.iter().find(|cell| cell.text.contains(mark));
    let doubt = match (needs(Point, Comma), needs(Comma, Point)) {
        (Some(_), None) => return Ok(Point),
        (None, Some(_)) => return Ok(Comma),
        (Some(point), Some(comma)) => {
            let (first, second) = (quoted(&point.text), quoted(&comma.text));
            let message = format!("{first} and {second} need different decimal marks");
            return Err(Fault::at(point.offset.max(comma.offset), message));
        }
        (None, None) => marked(',').or_else(|| {
            let has_one_point = |cell: &Cell<'_>| cell.text.contains('.') || cell.text == "0";
            let is_safe = match separator {
                Some(',') => true,
                Some(';') => false,
                _ => column.iter().all(has_one_point),
            };
            marked('.').filter(|_| !is_safe)
        }),
    };
    match doubt.filter(|cell| is_amount(&cell.text)) {
        Some(cell) => {
            let amount = quoted(&cell.text);
            let message = format!("the mark in {amount} may be decimal or may group thousands");
            Err(Fault::at(cell.offset, message).about(Setting::Decimal))
        }
        None => Ok(Point),
    }
}

/// Gives each holder the amount in its cell.
pub(super) fn assign(
    holders: &mut [Holder],
    column: &[Cell<'_>],
    mark: DecimalMark,
) -> Result<(), Fault> {
    // An exponent makes a large number of a few bytes.
    let mut zeros = 0_usize;
    for (holder, cell) in holders.iter_mut().zip(column) {
        holder.stake = parse(cell, mark)?;
        let exponent = cell
            .text
            .split_once(['e', 'E'])
            .filter(|_| !holder.stake.is_zero());
        zeros += exponent.map_or(0, |(_, exponent)| {
            exponent.trim_start_matches('-').parse().unwrap_or(0)
        });
        if zeros > MAX_TEXT_BYTES {
            return Err(Fault::of(mbf::Error::TextTooLong).placed(cell.offset));
        }
    }
    Ok(())
}

fn parse(cell: &Cell<'_>, mark: DecimalMark) -> Result<Amount, Fault> {
    let fault = |message: String| Fault::at(cell.offset, message);
    let found = || quoted(&cell.text);
    match plain(&cell.text, mark) {
        Some(amount) => amount
            .parse()
            .map_err(|error: mbf::Error| Fault::of(error).placed(cell.offset)),
        None if cell.text.is_empty() => Err(fault("this row has no stake".to_owned())),
        None if is_amount(&cell.text) => {
            let message = format!("{} is written with the other decimal mark", found());
            Err(fault(message).about(Setting::Decimal))
        }
        None => Err(fault(format!(
            "expected a stake of 0 or more, found {}",
            found()
        ))),
    }
}
