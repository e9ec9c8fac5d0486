//! The checker, which every plan must pass. It uses exact arithmetic and none of the solvers.
//!
//! A plan makes two claims. Its layout is **valid**: every access set of the policy satisfies it,
//! and so can decode. And its [`Certificate`] gives a **lower bound** on the cost of any code for
//! the policy, linear or not, since each access set must store as many bytes as the data has.
//!
//! ```
//! use plan::proof::{self, Rejection};
//!
//! let policy = "2 of (a and b, a and c, b and c and d)".parse()?;
//! let plan = plan::plan(&policy)?;
//! let (objective, certificate) = (plan.objective(), plan.certificate());
//!
//! let cost = proof::check(&policy, objective, plan.layout(), certificate)?;
//! assert_eq!(cost, *certificate.bound());
//!
//! let forged = proof::check(&policy, objective, &"a and d".parse()?, certificate);
//! assert!(matches!(forged, Err(Rejection::Undecodable { .. })));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod bound;
mod certificate;
mod symmetry;

use mbf::access::{self, Budget, Implication};
use mbf::{BigRational, Formula, list, quote};

use crate::fraction::to_rational;
use crate::{Objective, measure};

pub(crate) use bound::packing_value;
pub use certificate::{Certificate, Packing};
pub(crate) use symmetry::{is_symmetry, orbits};

/// Why the checker does not accept a plan.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Rejection {
    /// The objective or the layout does not belong to the policy.
    #[error("{0}")]
    Mismatch(String),

    /// An access set does not satisfy the layout.
    #[error("the access set of {} cannot decode", list(set))]
    Undecodable {
        /// The names of its nodes.
        set: Vec<String>,
    },

    /// The search for an access set that cannot decode ran out of budget.
    #[error("the search that shows every access set can decode ran out of budget")]
    Undecided,

    /// The layout gives this node more than its cap.
    #[error("{} stores more than its cap", quote(.0))]
    OverCap(String),

    /// The certificate treats subtrees as independent that share nodes.
    #[error("the certificate splits the policy at gate {gate}, across a repeated node")]
    SharedNodes {
        /// The gate's index in the policy.
        gate: usize,
    },

    /// A packing is not what it must be.
    #[error("the packing at gate {gate} is wrong: {flaw}")]
    BadPacking {
        /// The gate's index in the policy.
        gate: usize,
        /// What is wrong with it.
        flaw: &'static str,
    },

    /// The certificate claims more than it proves, which is this much.
    #[error("the certificate proves a bound of only {0}")]
    BoundTooHigh(Box<BigRational>),
}

/// Verifies that `layout` is valid for `policy` and within the caps, and that no code costs less
/// than the certificate claims. Returns the layout's cost; it is optimal if that equals the bound.
///
/// # Errors
///
/// The first claim that is false, or that cannot be decided within the default [`Budget`].
pub fn check(
    policy: &Formula,
    objective: &Objective,
    layout: &Formula,
    certificate: &Certificate,
) -> Result<BigRational, Rejection> {
    check_within(
        policy,
        objective,
        layout,
        certificate,
        &mut Budget::default(),
    )
}

/// [`check`] with a budget of the caller's, for a plan that was made with a large one.
///
/// # Errors
///
/// As for [`check`].
pub fn check_within(
    policy: &Formula,
    objective: &Objective,
    layout: &Formula,
    certificate: &Certificate,
    budget: &mut Budget,
) -> Result<BigRational, Rejection> {
    let terms = objective.resolve(policy);
    let terms = terms.map_err(|error| Rejection::Mismatch(error.to_string()))?;
    let stranger = |name| Rejection::Mismatch(format!("{} is no node of the policy", quote(name)));
    let in_policy = layout.nodes().iter();
    let in_policy = in_policy.map(|name| policy.index_of(name).ok_or_else(|| stranger(name)));
    let in_policy = in_policy.collect::<Result<Vec<_>, _>>()?;

    match access::implies(policy, layout, budget) {
        Implication::Holds => {}
        Implication::Unknown => return Err(Rejection::Undecided),
        Implication::Fails(set) => {
            let set = policy.names_of(&set).map(str::to_owned).collect();
            return Err(Rejection::Undecodable { set });
        }
    }
    if !terms.caps.is_empty() {
        for (share, &node) in measure::shares(layout).iter().zip(&in_policy) {
            if terms.caps.get(&node).is_some_and(|cap| share > cap) {
                return Err(Rejection::OverCap(policy.nodes()[node].clone()));
            }
        }
    }
    let proved = to_rational(bound::proved(policy, &terms, certificate)?);
    if proved < *certificate.bound() {
        return Err(Rejection::BoundTooHigh(Box::new(proved)));
    }
    let price = |node: usize| terms.price(in_policy[node]).clone();
    Ok(to_rational(measure::cost(layout.root(), &price)))
}
