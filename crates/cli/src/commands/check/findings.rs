//! The answers that `mec check` reports.

use monotone_erasure::mbf::NodeSet;
use monotone_erasure::mbf::quorum::{Analysis, Answer, Margins, Overlap, Smallest};

/// Everything that either form of the report says.
pub(super) struct Findings {
    pub(super) disjoint_pair: Answer<Option<[NodeSet; 2]>>,
    pub(super) disjoint_triple: Answer<Option<[NodeSet; 3]>>,
    pub(super) quorum: Smallest,
    pub(super) kernel: Smallest,
    pub(super) overlap: Overlap,
    pub(super) single_points: NodeSet,
    pub(super) margins: Option<Margins>,
    pub(super) honest: Option<HonestFindings>,
    pub(super) set: Option<SetFindings>,
}

pub(super) struct HonestFindings {
    pub(super) inconsistency: Answer<Option<[NodeSet; 2]>>,
    pub(super) unavailability: Answer<Option<NodeSet>>,
}

pub(super) struct SetFindings {
    pub(super) nodes: NodeSet,
    pub(super) quorum: bool,
    pub(super) kernel: bool,
    pub(super) reliable: Answer<bool>,
    pub(super) tolerated: Answer<bool>,
}

impl Findings {
    pub(super) fn of(analysis: &Analysis, set: Option<NodeSet>) -> Self {
        Self {
            disjoint_pair: analysis.disjoint_quorums(),
            disjoint_triple: analysis.disjoint_triple(),
            quorum: analysis.smallest_quorum(),
            kernel: analysis.smallest_kernel(),
            overlap: analysis.smallest_overlap(),
            single_points: analysis.single_points_of_failure(),
            margins: analysis.margins(),
            honest: analysis.honest().map(|_| HonestFindings {
                inconsistency: analysis.inconsistency(),
                unavailability: analysis.unavailability(),
            }),
            set: set.map(|nodes| SetFindings {
                quorum: analysis.policy().is_satisfied_by(&nodes),
                kernel: analysis.kernels().is_satisfied_by(&nodes),
                reliable: analysis.is_reliable(&nodes),
                tolerated: analysis.is_tolerated(&nodes),
                nodes,
            }),
        }
    }
}

/// Whether a search for a counter-example proved that there is none.
pub(super) fn holds<T>(counter_example: &Answer<Option<T>>) -> Answer<bool> {
    counter_example
        .as_ref()
        .map(Option::is_none)
        .map_err(|&unknown| unknown)
}
