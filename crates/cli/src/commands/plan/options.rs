//! The flags of every command that plans.

use std::collections::HashSet;

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use monotone_erasure::mbf::access::Budget;
use monotone_erasure::mbf::{Amount, BigRational, Formula, quote};
use monotone_erasure::plan::{Error, Method, Plan, Planner};

use super::tree;
use crate::failure::{Failure, Outcome};

const PLANNING: &str = "Planning";

/// How to turn a policy into a layout.
#[derive(Debug, Default, clap::Args)]
pub(crate) struct PlanOptions {
    /// Plan for the kernels of the policy, the sets that meet every quorum, as the protocols do
    #[arg(long, help_heading = PLANNING)]
    kernel: bool,
    /// How to make the layout
    #[arg(long, default_value_t, value_parser = method(), ignore_case = true, help_heading = PLANNING)]
    method: Method,
    /// The most symbols at a gate; up to 256 code fastest [default: 4096, or one for each child]
    #[arg(long, value_name = "N", help_heading = PLANNING)]
    max_symbols: Option<usize>,
    /// Minimise price instead of bytes. Give it once for each node or group whose price is not 1
    #[arg(long, value_name = "NODE=PRICE", value_parser = assignment, help_heading = PLANNING)]
    cost: Vec<(String, BigRational)>,
    /// Let a node, or each of a group, store at most this much of a file's size, such as 1/4, 0.25 or 25%
    #[arg(long, value_name = "NODE=FRACTION", value_parser = cap, help_heading = PLANNING)]
    max_share: Vec<(String, BigRational)>,
    /// Search this many times as long for a better plan or a proof [default: 1, a few seconds at most]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..=1000), help_heading = PLANNING)]
    effort: Option<u64>,
}

impl PlanOptions {
    /// Plans for the policy, or with `--kernel` for its kernels.
    pub(crate) fn plan(&self, policy: &Formula) -> Outcome<Plan> {
        match self.kernel {
            true => self.plan_kernels(policy),
            false => self.planner()?.plan(policy).map_err(explain),
        }
    }

    /// Plans for the kernels of the policy, whether or not `--kernel` was given.
    pub(crate) fn plan_kernels(&self, policy: &Formula) -> Outcome<Plan> {
        self.planner()?.plan(&policy.dual()).map_err(explain)
    }

    pub(crate) fn max_symbols(&self) -> Option<usize> {
        self.max_symbols
    }

    pub(super) fn is_for_kernels(&self) -> bool {
        self.kernel
    }

    pub(super) fn is_method_forced(&self) -> bool {
        self.method != Method::Auto
    }

    pub(super) fn planner(&self) -> Outcome<Planner> {
        ensure_distinct("--cost", &self.cost)?;
        ensure_distinct("--max-share", &self.max_share)?;
        let budget = Budget::new(Planner::DEFAULT_STEPS * self.effort.unwrap_or(1));
        let mut planner = Planner::new().method(self.method).budget(&budget);
        if let Some(symbols) = self.max_symbols {
            planner = planner.max_symbols(symbols);
        }
        for (node, price) in &self.cost {
            planner = planner.cost(node, price.clone());
        }
        for (node, share) in &self.max_share {
            planner = planner.max_share(node, share.clone());
        }
        Ok(planner)
    }
}

fn explain(error: Error) -> Failure {
    match error {
        Error::TooFewSymbols {
            enough: Some(enough),
        } => Failure::usage(format_args!(
            "{error}: use --max-symbols {enough}, or more to store less"
        )),
        Error::LimitTooHigh(_) => Failure::usage(format_args!("--max-symbols: {error}")),
        // The message names only the first few, and the user has to raise a cap among them all.
        Error::CapsTooLow { ref set, .. } if set.len() > 12 => {
            let names = tree::list(set.iter().map(|node| quote(node)), 4000);
            Failure::usage(format_args!("{error}\nthe set is: {names}"))
        }
        _ => Failure::usage(error),
    }
}

fn ensure_distinct(flag: &str, assignments: &[(String, BigRational)]) -> Outcome {
    let mut seen = HashSet::new();
    match assignments.iter().find(|(node, _)| !seen.insert(node)) {
        Some((node, _)) => Err(Failure::usage(format_args!(
            "{flag} is given twice for {}",
            quote(node)
        ))),
        None => Ok(()),
    }
}

fn method() -> impl TypedValueParser<Value = Method> {
    let help = |method| match method {
        Method::Auto => "the least storage, then the most even load, then the fastest to code",
        Method::Basic => "the policy as AND and OR gates, which only split and copy",
        Method::Kronecker => "the policy itself, gate by gate",
        Method::Lp => "one gate, from the linear program",
        Method::Uniform => "one gate, with shares divided evenly down the tree",
        Method::Fa => "one gate, from the fragment-assignment algorithm",
        Method::FaLayered => "the tree that fa prunes, gate by gate",
        _ => "",
    };
    let values = (Method::ALL.iter()).map(|&m| PossibleValue::new(m.name()).help(help(m)));
    PossibleValuesParser::new(values).try_map(|name| name.parse::<Method>())
}

fn cap(text: &str) -> Result<(String, BigRational), String> {
    const HINT: &str = "a cap is a part of each file's size, such as 1/4, 0.25 or 25%";
    match assignment(text) {
        Ok((_, share)) if share.numer() > share.denom() => {
            Err(format!("{share} is more than the whole file; {HINT}"))
        }
        result => result.map_err(|cause| format!("{cause}; {HINT}")),
    }
}

/// `NODE=NUMBER`, where the number is a decimal, a fraction or a percentage.
fn assignment(text: &str) -> Result<(String, BigRational), String> {
    let (node, number) = (text.rsplit_once('=')).ok_or("expected a node, then =, then a number")?;
    let (numer, denom) = match number.trim_end().strip_suffix('%') {
        Some(percent) => (percent, "100"),
        None => number.split_once('/').unwrap_or((number, "1")),
    };
    let parse = |part: &str| part.trim().parse::<Amount>().map_err(|e| e.to_string());
    let (numer, denom) = (parse(numer)?, parse(denom)?);
    if denom.is_zero() {
        return Err("a fraction cannot have 0 below the line".to_owned());
    }
    Ok((node.to_owned(), numer.to_rational() / denom.to_rational()))
}
