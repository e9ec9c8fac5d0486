//! Why there is no plan.

use mbf::{BigRational, BigUint, list, quote};

use crate::proof::Rejection;
use crate::{Method, Planner};

/// Why there is no plan.
#[derive(Debug, Clone, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// No method has this name.
    #[error("there is no method named {}", quote(.0))]
    UnknownMethod(String),

    /// A price or a cap is for a node that the policy does not have.
    #[error("a price or a cap is given for {}, which is no node or group of the policy", quote(.0))]
    UnknownNode(String),

    /// This node's price or cap is below zero.
    #[error("the price or the cap of {} is negative", quote(.0))]
    Negative(String),

    /// The policy is not of the kind that the method is for.
    #[error("the method {method} does not apply, since {reason}; auto and lp take any policy")]
    NotApplicable {
        /// The method.
        method: Method,
        /// What stands in its way.
        reason: String,
    },

    /// The limit on symbols is above [`Planner::MAX_SYMBOLS`].
    #[error("a gate can have at most {} symbols, not {}", Planner::MAX_SYMBOLS, .0)]
    LimitTooHigh(usize),

    /// No layout was found within the limit on symbols.
    #[error("{}", too_few_symbols(*enough))]
    TooFewSymbols {
        /// A limit with which planning succeeds, if there is one.
        enough: Option<usize>,
    },

    /// A method that does not round made a gate above the limit on symbols.
    #[error(
        "the method {method} needs {symbols} symbols at a gate, and the limit is {limit}; \
        auto and lp keep within a limit"
    )]
    GateTooWide {
        /// The method.
        method: Method,
        /// The symbols at its widest gate.
        symbols: BigUint,
        /// The limit.
        limit: usize,
    },

    /// The caps leave an access set with less than the whole data.
    #[error(
        "the caps cannot be met: {} must be able to rebuild the data, but may hold only {holds} \
        of it",
        list(set)
    )]
    CapsTooLow {
        /// The names of the access set's nodes.
        set: Vec<String>,
        /// The sum of their caps.
        holds: Box<BigRational>,
    },

    /// The caps leave so little room that no layout that can be coded was found within them.
    #[error(
        "the caps leave so little room that no layout of up to {} symbols was found within them; \
        loosen them, or write them as simpler fractions, such as 1/3 for 0.33333",
        Planner::MAX_SYMBOLS
    )]
    CapsTooTight,

    /// A method that takes no notice of caps went past one.
    #[error(
        "the method {method} gives {} more than its cap; auto and lp keep within caps",
        quote(node)
    )]
    CapExceeded {
        /// The method.
        method: Method,
        /// The node.
        node: String,
    },

    /// The layout would be past a limit on formulas.
    #[error("the layout would be too large: {0}")]
    TooLarge(#[from] mbf::Error),

    /// The checker did not accept the plan, so it is withheld.
    #[error("the plan could not be verified: {0}")]
    Unverified(#[from] Rejection),
}

fn too_few_symbols(enough: Option<usize>) -> String {
    match enough {
        Some(enough) => {
            format!("the limit on symbols is too small for this policy; a limit of {enough} works")
        }
        None => format!(
            "no layout was found with at most {} symbols at a gate, the most that can be coded; \
            put the nodes of the widest gate into groups",
            Planner::MAX_SYMBOLS
        ),
    }
}
