//! Amounts as people and spreadsheets write them: `1,234.5`, `1.234,5`, `1 234,5`, `1.2e+24`.

use mbf::Amount;
use mbf::limits::MAX_TEXT_BYTES;

use super::Holder;
use super::rows::Cell;
use crate::error::{Fault, quoted};
use crate::options::DecimalMark::{self, Comma, Point};
use crate::options::Setting;

/// What only ever stands between groups of digits.
const SPACERS: [char; 7] = [' ', '\u{a0}', '\u{2009}', '\u{202f}', '\'', '\u{2019}', '_'];

/// Whether the text is an amount under either decimal mark.
pub(super) fn is_amount(text: &str) -> bool {
    plain(text, Point).is_some() || plain(text, Comma).is_some()
}

/// Whether the text stands where an amount would: a row that holds it is no title or header.
pub(super) fn is_value(text: &str) -> bool {
    const MISSING: [&str; 7] = ["n/a", "na", "nan", "inf", "infinity", "null", "none"];
    is_amount(text.trim_start_matches(['-', '\u{2212}']))
        || MISSING.iter().any(|word| text.eq_ignore_ascii_case(word))
        || (text.starts_with('#') && text.ends_with(['!', '?']))
}

/// The amount with a decimal point and no grouping, if it is well formed under `mark`.
fn plain(text: &str, mark: DecimalMark) -> Option<String> {
    let (mark, other) = match mark {
        Point => ('.', ','),
        Comma => (',', '.'),
    };
    let text = text.strip_prefix('+').unwrap_or(text);
    let (number, exponent) = text.split_at(text.find(['e', 'E']).unwrap_or(text.len()));
    let (whole, fraction) = number.split_once(mark).unwrap_or((number, ""));
    let power = exponent
        .get(1..)
        .map(|e| e.strip_prefix(['+', '-']).unwrap_or(e));
    if !is_digits(fraction)
        || (whole.is_empty() && fraction.is_empty())
        || power.is_some_and(|power| power.is_empty() || !is_digits(power))
    {
        return None;
    }
    let whole = ungrouped(whole, other)?;
    let zero = if whole.is_empty() { "0" } else { "" };
    let point = if fraction.is_empty() { "" } else { "." };
    Some([zero, &whole, point, fraction, exponent].concat())
}

/// The digits of `1,234,567`, or of `12,34,567` as India writes it.
fn ungrouped(whole: &str, comma: char) -> Option<String> {
    let Some(spacer) = whole.chars().find(|c| !c.is_ascii_digit()) else {
        return Some(whole.to_owned());
    };
    if spacer != comma && !SPACERS.contains(&spacer) {
        return None;
    }
    let (first, rest) = whole.split_once(spacer)?;
    let mut groups = rest.rsplit(spacer);
    let is_group = |group: &str, least| is_digits(group) && (least..=3).contains(&group.len());
    let is_grouped = is_group(first, 1)
        && !first.starts_with('0')
        && groups.next().is_some_and(|last| is_group(last, 3))
        && groups.all(|group| is_group(group, if spacer == ',' { 2 } else { 3 }));
    is_grouped.then(|| whole.replace(spacer, ""))
}

fn is_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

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
            return Err(Fault::at(cell.offset, mbf::Error::TextTooLong));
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
            .map_err(|error: mbf::Error| fault(error.to_string())),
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
