//! Amounts as people and spreadsheets write them: `1,234.5`, `1.234,5`, `1 234,5`, `1.2e+24`.

use crate::options::DecimalMark::{self, Comma, Point};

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
pub(super) fn plain(text: &str, mark: DecimalMark) -> Option<String> {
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
