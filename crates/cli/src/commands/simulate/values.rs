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

pub(super) fn node(policy: &Formula, flag: &str, name: &str) -> Outcome<usize> {
    policy.index_of(name).ok_or_else(|| {
        Failure::usage(format_args!(
            "{flag}: the policy has no node {}",
            quote(name)
        ))
    })
}
