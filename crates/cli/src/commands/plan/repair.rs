//! What it takes to rebuild one node while all the others are at hand.

use std::fmt::{self, Display, Formatter};

use monotone_erasure::mbf::{BigRational, NodeSet};
use monotone_erasure::mec::Layout;
use monotone_erasure::plan::Plan;
use num_traits::One;
use serde_json::{Value, json};

use crate::numbers::decimal;
use crate::output::count;

/// The nodes that are tried, times the leaves that each try walks over.
const BUDGET: usize = 1 << 20;

/// The repairs of a layout's nodes, or of evenly spaced ones if it has too many.
pub(super) struct Repairs {
    /// `None` if none of those tried can be rebuilt.
    worst: Option<Repair>,
    /// Whether all that can be rebuilt read as much as the worst.
    is_even: bool,
    irreplaceable: usize,
    tried: usize,
    nodes: usize,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Repair {
    /// In lengths of the file.
    read: BigRational,
    fragments: usize,
}

impl Repairs {
    /// `None` if the layout cannot be coded.
    pub(super) fn of(plan: &Plan) -> Option<Self> {
        let layout = Layout::new(plan.layout()).ok()?;
        let nodes = layout.nodes().len();
        // Whole symbols, since adding fractions is slow.
        let k = BigRational::from_integer(plan.k().clone().into());
        let symbols = |node: &String| Some((plan.share(node)? * &k).to_integer());
        let symbols: Vec<_> = layout.nodes().iter().map(symbols).collect::<Option<_>>()?;

        let all: NodeSet = (0..nodes).collect();
        let repair = |node| {
            let helpers = layout.nodes_to_repair(node, &all).ok()?;
            let read = helpers.iter().map(|helper| &symbols[helper]).sum();
            Some(Repair {
                read: BigRational::from_integer(read) / &k,
                fragments: helpers.len(),
            })
        };
        let tried = tries(plan).min(nodes);
        let repairs: Vec<_> = (0..tried)
            .filter_map(|i| repair(i * nodes / tried))
            .collect();
        Some(Self {
            worst: repairs.iter().max().cloned(),
            is_even: repairs.iter().all(|repair| *repair == repairs[0]),
            irreplaceable: tried - repairs.len(),
            tried,
            nodes,
        })
    }

    pub(super) fn to_json(&self) -> Value {
        json!({
            "fragments": self.worst.as_ref().map(|worst| worst.fragments),
            "read": self.worst.as_ref().map(|worst| worst.read.to_string()),
            "nodes_tried": self.tried,
            "irreplaceable": self.irreplaceable,
        })
    }
}

/// How many nodes the budget allows to try.
fn tries(plan: &Plan) -> usize {
    let layout = plan.layout();
    let leaves: usize = layout.gates().map(|gate| gate.children().len()).sum();
    // Where nodes repeat, each try walks the layout again for each node that it might do without.
    let walks = if layout.is_partitioned() {
        1
    } else {
        layout.nodes().len()
    };
    (BUDGET / leaves.saturating_mul(walks).max(1)).max(1)
}

impl Display for Repairs {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        if let Some(Repair { read, fragments }) = &self.worst {
            let at_worst = if self.is_even { "" } else { "at worst " };
            let fragments = count(*fragments, "fragment");
            write!(f, "repairing a node reads {at_worst}{fragments}, ")?;
            match read.is_one() {
                true => write!(f, "as much as the file")?,
                false => write!(f, "{} times the file", decimal(read))?,
            }
            if self.irreplaceable > 0 {
                write!(
                    f,
                    "; {} cannot be rebuilt",
                    count(self.irreplaceable, "node")
                )?;
            }
        } else {
            write!(f, "no node can be rebuilt from the others")?;
        }
        if self.tried < self.nodes {
            write!(f, " ({} of {} nodes tried)", self.tried, self.nodes)?;
        }
        Ok(())
    }
}
