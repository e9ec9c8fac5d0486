//! The values of `mec simulate`'s flags.

use clap::builder::{PossibleValuesParser, TypedValueParser};
use monotone_erasure::mbf::{Formula, quote};

use crate::failure::{Failure, Outcome};

/// Parses one of the library's named values, and lists them in the help.
pub(super) fn one_of<T: Copy + Send + Sync>(
    values: &'static [T],
    name: fn(T) -> &'static str,
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(values.iter().map(|&value| name(value))).try_map(move |text| {
        let mut values = values.iter().copied();
        values
            .find(|&value| name(value).eq_ignore_ascii_case(&text))
            .ok_or("no such value")
    })
}

/// A whole number of bytes, with a unit or without.
pub(super) fn parse_size(text: &str) -> Result<u64, &'static str> {
    let digits = text.trim_end_matches(char::is_alphabetic);
    let unit: u64 = match text[digits.len()..].to_lowercase().as_str() {
        "" | "b" => 1,
        "k" | "kib" => 1 << 10,
        "m" | "mib" => 1 << 20,
        "g" | "gib" => 1 << 30,
        "kb" => 1_000,
        "mb" => 1_000_000,
        "gb" => 1_000_000_000,
        _ => 0,
    };
    let count = digits.trim().parse::<u64>().ok().filter(|_| unit > 0);
    let count = count.ok_or("expected a whole number of bytes, such as 4096, 64KiB or 4MB")?;
    Ok(count.saturating_mul(unit))
}

pub(super) fn node(policy: &Formula, flag: &str, name: &str) -> Outcome<usize> {
    policy.index_of(name).ok_or_else(|| {
        Failure::usage(format_args!(
            "{flag}: the policy has no node {}",
            quote(name)
        ))
    })
}

#[cfg(test)]
mod tests {
    use super::parse_size;

    #[test]
    fn sizes_take_binary_and_decimal_units() {
        for (text, size) in [
            ("0", 0),
            ("4MiB", 4 << 20),
            ("2 k", 2048),
            ("3MB", 3_000_000),
        ] {
            assert_eq!(parse_size(text), Ok(size));
        }
        for text in ["", "MiB", "-1", "1.5M", "4 parsecs"] {
            assert!(parse_size(text).is_err(), "{text}");
        }
    }
}
