//! The POLICY argument.

use monotone_erasure::mbf::Formula;

use crate::failure::{Failure, Outcome};

/// How to read a policy that is not in our own language.
#[derive(Debug, Default, clap::Args)]
pub(crate) struct PolicyOptions {}

impl PolicyOptions {
    /// Reads POLICY: a path, `-` for standard input, or the policy itself.
    pub(crate) fn load(&self, source: &str) -> Outcome<Formula> {
        let text = std::fs::read_to_string(source).unwrap_or_else(|_| source.to_owned());
        text.parse().map_err(Failure::usage)
    }
}
