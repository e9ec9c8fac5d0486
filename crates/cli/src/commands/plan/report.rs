//! A plan in words, and as JSON.

use std::fmt::{self, Display, Formatter};

use monotone_erasure::mbf::{BigRational, quote};
use monotone_erasure::plan::{Baseline, Comparison, Method, Plan, StakeBaseline};
use num_traits::Zero;
use serde_json::{Map, Value, json};

use super::alternatives::{self, Alternative, Kind};
use super::repair::Repairs;
use super::tree;
use crate::numbers::{at_most, decimal, exact, float, share, significant};
use crate::output::count;

/// The columns that a list of nodes may take, unless all are asked for.
const LIST_WIDTH: usize = 240;

pub(super) struct Report<'a> {
    pub(super) plan: &'a Plan,
    pub(super) comparison: &'a Comparison,
    /// A layout of one gate that is as cheap as the layered plan.
    pub(super) flat: Option<Plan>,
    pub(super) is_for_kernels: bool,
    pub(super) is_method_forced: bool,
    pub(super) lists_all: bool,
}

impl Report<'_> {
    pub(super) fn to_json(&self) -> Value {
        let plan = self.plan;
        let shares = plan
            .shares()
            .map(|(node, share)| (node.into(), share.to_string().into()));
        let baseline = |code: Baseline| {
            let expansion = code.expansion().to_string();
            json!({ "nodes": code.nodes(), "needed": code.needed(), "expansion": expansion })
        };
        let by_stake = |code: &StakeBaseline| {
            json!({
                "nodes": code.nodes(),
                "symbols": code.symbols(),
                "needed": code.needed(),
                "exact": code.is_exact(),
                "expansion": code.expansion().to_string(),
            })
        };
        let repair = |plan: &Plan| Repairs::of(plan).as_ref().map(Repairs::to_json);
        let flat = |flat: &Plan| {
            json!({
                "method": flat.method().name(),
                "layout": flat.layout().to_string(),
                "repair": repair(flat),
                "layered_repair": repair(plan),
            })
        };
        json!({
            "nodes": plan.policy().nodes().len(),
            "method": plan.method().name(),
            "layout": plan.layout().to_string(),
            "expansion": plan.expansion().to_string(),
            "objective": if plan.objective().has_prices() { "cost" } else { "expansion" },
            "cost": plan.cost().to_string(),
            "lower_bound": plan.lower_bound().to_string(),
            "optimal": plan.is_optimal(),
            "k": plan.k().to_string(),
            "m": plan.m().to_string(),
            "shares": shares.collect::<Map<_, _>>(),
            "stores_nothing": plan.idle_nodes().collect::<Vec<_>>(),
            "replication": baseline(self.comparison.replication()),
            "reed_solomon": baseline(self.comparison.reed_solomon()),
            "reed_solomon_on_fewer": self.comparison.reed_solomon_on_fewer().map(baseline),
            "reed_solomon_by_stake": self.comparison.reed_solomon_by_stake().map(by_stake),
            "flat_alternative": self.flat.as_ref().map(flat),
        })
    }

    fn write_verdict(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let plan = self.plan;
        let has_prices = plan.objective().has_prices();
        writeln!(
            f,
            "Expansion: {} bytes stored for each byte",
            exact(plan.expansion())
        )?;
        if has_prices {
            writeln!(f, "Cost:      {} for each byte", exact(plan.cost()))?;
        }
        let verb = if has_prices { "costs" } else { "stores" };
        let code = match plan.objective().has_caps() {
            true => "code within the caps",
            false => "code",
        };
        match plan.is_optimal() {
            true => writeln!(f, "Optimal:   yes, it is proved that no {code} {verb} less")?,
            false => self.write_gap(&format!("no {code} {verb} less than"), f)?,
        }
        write!(f, "Method:    {}", plan.method())?;
        if plan.m().bits() <= 40 {
            write!(f, ", with k = {} and m = {}", plan.k(), plan.m())?;
        }
        writeln!(f)
    }

    fn write_gap(&self, claim: &str, f: &mut Formatter<'_>) -> fmt::Result {
        let bound = self.plan.lower_bound();
        write!(f, "Optimal:   not proved; {claim} {}", at_most(bound))?;
        if !bound.is_zero() {
            let gap = (self.plan.cost() - bound) / bound * BigRational::from_integer(100.into());
            write!(f, ", and this is {}% above that", decimal(&gap))?;
        }
        let remedy = match self.plan.method() {
            Method::Basic | Method::Kronecker | Method::Uniform => "--method auto",
            Method::Lp if self.plan.policy().gates().len() > 1 && self.is_method_forced => {
                "--method auto or a higher --max-symbols"
            }
            _ if self.plan.policy().is_partitioned() => "a higher --max-symbols",
            _ => "a higher --max-symbols or --effort",
        };
        writeln!(f, "\n           {remedy} may narrow the gap")
    }

    /// What the tree does not show: the nodes that are not in it, and the sums of those that repeat.
    fn write_nodes(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let width = if self.lists_all {
            usize::MAX
        } else {
            LIST_WIDTH
        };
        let (idle, busy): (Vec<_>, Vec<_>) = self.plan.shares().partition(|(_, s)| s.is_zero());
        if !self.plan.layout().is_partitioned() {
            let totals = busy
                .iter()
                .map(|(node, held)| format!("{} {}", quote(node), share(held)));
            writeln!(f, "In all: {}\n", tree::list(totals, width))?;
        }
        if !idle.is_empty() {
            let verb = if idle.len() == 1 { "stores" } else { "store" };
            let names = tree::list(idle.iter().map(|(node, _)| quote(node)), width);
            writeln!(f, "{} {verb} nothing: {names}\n", count(idle.len(), "node"))?;
        }
        Ok(())
    }

    fn write_comparison(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let (plan, comparison) = (self.plan, self.comparison);
        let row = |other: Alternative| {
            let code = format!("Reed-Solomon [{},{}]", other.symbols, other.needed);
            let name = match other.kind {
                Kind::ByStake { is_exact: true } => code + " shared by stake",
                Kind::ByStake { .. } => code + " shared by stake, at most",
                Kind::OnFewer => code + " on chosen nodes",
                Kind::OnAll => code + " on every node",
                Kind::Replication => "full replication".to_owned(),
            };
            (name, other.expansion(), other.cost)
        };
        let ours = float(plan.expansion());
        let mut rows = vec![("this plan".to_owned(), ours, plan.cost().clone())];
        rows.extend(alternatives::of(comparison).map(row));
        let width = rows.iter().map(|(name, ..)| name.len()).max().unwrap_or(0);
        let caps = if plan.objective().has_caps() {
            " (the others ignore the caps)"
        } else {
            ""
        };
        writeln!(
            f,
            "Bytes stored for each byte, under the same policy{caps}:"
        )?;
        rows.iter()
            .try_for_each(|(name, size, cost)| match plan.objective().has_prices() {
                true => writeln!(
                    f,
                    "  {name:width$}  {:6} at a cost of {}",
                    significant(*size),
                    decimal(cost)
                ),
                false => writeln!(f, "  {name:width$}  {}", significant(*size)),
            })
    }

    fn write_choice(&self, flat: &Plan, f: &mut Formatter<'_>) -> fmt::Result {
        let (k, m, method) = (flat.k(), flat.m(), flat.method());
        writeln!(f, "A layered and a flat layout store the same here:")?;
        writeln!(f, "  layered  as above; can decode faster")?;
        write_repair(self.plan, f)?;
        writeln!(
            f,
            "  flat     Reed-Solomon [{m},{k}], with --method {method}"
        )?;
        writeln!(
            f,
            "           survives the loss of any {} of its symbols",
            m - k
        )?;
        write_repair(flat, f)
    }
}

fn write_repair(plan: &Plan, f: &mut Formatter<'_>) -> fmt::Result {
    Repairs::of(plan).map_or(Ok(()), |repair| writeln!(f, "           {repair}"))
}

impl Display for Report<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let nodes = count(self.plan.policy().nodes().len(), "node");
        let subject = if self.is_for_kernels {
            "the kernels of "
        } else {
            ""
        };
        writeln!(
            f,
            "Who stores what for {subject}a policy of {nodes}, as shares of the file:\n"
        )?;
        writeln!(f, "{}", tree::draw(self.plan.layout(), self.lists_all))?;
        self.write_nodes(f)?;
        self.write_verdict(f)?;
        writeln!(f)?;
        self.write_comparison(f)?;
        match &self.flat {
            Some(flat) => writeln!(f).and_then(|()| self.write_choice(flat, f)),
            None => Ok(()),
        }
    }
}
