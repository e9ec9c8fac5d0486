//! The planner against an independent solver's optima, with real bytes through each layout.

mod cases;

use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use monotone_erasure::mbf::access::{self, Budget};
use monotone_erasure::mbf::{Formula, NodeSet};
use monotone_erasure::mec::{Coder, Layout};
use monotone_erasure::plan::lp::{Microlp, Minilp};
use monotone_erasure::plan::{Error, Method, Plan, Planner};
use monotone_tests::random_bytes;
use serde::Deserialize;

use crate::report::{Report, json_lines};
use cases::{Case, Expected, rational};

#[derive(Deserialize)]
struct Row {
    policy: Formula,
    access_sets: usize,
    optimum: String,
    kronecker_m: Option<u64>,
    kronecker_k: Option<u64>,
}

pub(crate) fn run(folder: &Path, report: &mut Report) -> Result<()> {
    for row in json_lines::<Row>(&folder.join("vectors/plans.jsonl"))? {
        report.case(&row.policy, check_small(&row));
    }
    for load in [cases::large, cases::selections, cases::stakes] {
        for case in load(folder)? {
            report.case(&case.name, check_large(&case));
        }
    }
    Ok(())
}

fn check_small(row: &Row) -> Result<()> {
    let (policy, optimum) = (&row.policy, rational(&row.optimum)?);
    let sets = access::minimal_sets(policy, &mut Budget::default()).context("too many sets")?;
    ensure!(sets.len() == row.access_sets, "{} access sets", sets.len());

    for &method in Method::ALL {
        let plan = match Planner::new().method(method).plan(policy) {
            Err(Error::NotApplicable { .. })
                if matches!(method, Method::Fa | Method::FaLayered)
                    && !(policy.is_partitioned() && row.kronecker_k.is_some()) =>
            {
                continue;
            }
            result => result.context(method)?,
        };
        let (expansion, bound) = (plan.expansion(), plan.lower_bound());
        ensure!(*bound == optimum, "{method} has the bound {bound}");
        let may_be_larger = matches!(method, Method::Basic | Method::Kronecker | Method::Uniform);
        ensure!(
            may_be_larger || plan.is_optimal(),
            "{method} gives {expansion}"
        );
        if let (Method::Kronecker, Some(m), Some(k)) = (method, row.kronecker_m, row.kronecker_k) {
            let sizes = (plan.m(), plan.k());
            ensure!(sizes == (&m.into(), &k.into()), "kronecker gives {sizes:?}");
        }
        if !may_be_larger || plan.widest_gate() <= 256u32.into() {
            round_trip(&plan, &sets, 211).context(method)?;
        }
    }
    let by_minilp = Planner::new()
        .method(Method::Lp)
        .backend(Minilp)
        .plan(policy)?;
    let by_microlp = Planner::new()
        .method(Method::Lp)
        .backend(Microlp)
        .plan(policy)?;
    ensure!(
        by_minilp.layout() == by_microlp.layout(),
        "the backends differ"
    );
    ensure!(by_microlp.is_optimal(), "microlp proves no optimum");
    Ok(())
}

fn check_large(case: &Case) -> Result<()> {
    let plan = match (case.planner.plan(&case.policy), &case.expected) {
        (Err(Error::TooFewSymbols { enough }), Expected::Searched(_, None)) => {
            let enough = enough.context("no limit is suggested")?;
            let plan = Planner::new().max_symbols(enough).plan(&case.policy);
            return round_trip(&plan?, &hard_sets(&case.policy), 100_003);
        }
        (Err(error), _) => bail!(error),
        (Ok(plan), _) => plan,
    };
    case.judge(&plan)?;
    round_trip(&plan, &hard_sets(&case.policy), 100_003)
}

/// Minimal access sets that keep to the first nodes, to the last, and to random ones.
fn hard_sets(policy: &Formula) -> Vec<NodeSet> {
    let nodes = policy.nodes().len();
    let mut random = fastrand::Rng::with_seed(1);
    let weights: [&mut dyn FnMut(usize) -> usize; 3] = [
        &mut |node| usize::from(node > nodes / 2),
        &mut |node| usize::from(node < nodes / 2),
        &mut |_| random.usize(..100),
    ];
    let lightest = |weight| {
        access::lightest(policy, weight, &mut Budget::new(0))
            .set()
            .clone()
    };
    weights.map(lightest).into()
}

fn round_trip(plan: &Plan, sets: &[NodeSet], len: usize) -> Result<()> {
    let layout = Layout::new(plan.layout())?;
    let mut coder = Coder::new(&layout);
    let data = random_bytes(len as u64, len);
    let fragments = coder.encode(&data);
    for set in sets {
        let is_member = |name| {
            plan.policy()
                .index_of(name)
                .is_some_and(|n| set.contains(n))
        };
        let named = layout.nodes().iter().zip(&fragments);
        let at_hand: Vec<_> = named
            .map(|(name, bytes)| is_member(name).then_some(bytes))
            .collect();
        ensure!(
            coder.decode(len, &at_hand)? == data,
            "{set:?} decodes wrong bytes"
        );
    }
    Ok(())
}
