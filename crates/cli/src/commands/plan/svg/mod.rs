//! A plan as a picture: the policy's gates as nested panels, a bar for each node's share, and the
//! total beside replication and Reed-Solomon.

mod bars;
mod canvas;
mod file;
mod totals;
mod tree;
mod widths;

use monotone_erasure::plan::{Comparison, Plan};

use crate::numbers::{at_most, decimal, float, percent};
use crate::output::count;
use canvas::{Anchor, Canvas, Font, MARGIN, WIDTH};
pub(super) use file::save;
use tree::Tree;

const TITLE: &str = "Who stores what";

/// The nodes that the caption names when the bars are too narrow for names.
const NAMED_IN_CAPTION: usize = 4;

/// The SVG text. It has its own background, so it reads on light and dark pages alike.
pub(super) fn render(plan: &Plan, comparison: &Comparison, is_for_kernels: bool) -> String {
    let shares: Vec<f64> = plan.shares().map(|(_, share)| float(share)).collect();
    let summary = summary(plan, is_for_kernels);
    let mut canvas = Canvas::default();
    canvas.text((MARGIN, 44.0), Font::TITLE, Anchor::Start, TITLE);
    canvas.text((MARGIN, 68.0), Font::LEAD, Anchor::Start, &summary);

    let tree = Tree::arrange(plan.policy(), &shares);
    let floor = tree.draw(&mut canvas, 86.0);
    bars::draw(&mut canvas, &tree.leaves, floor);
    let below = floor + tree.overhang();
    let names = bars::name(&mut canvas, &tree.leaves, below);
    let mut y = below + 6.0 + names.unwrap_or(0.0);
    for line in caption(plan, &tree, &shares, names.is_some()) {
        y += 18.0;
        let line = Font::NOTE.clip(&line, WIDTH - 2.0 * MARGIN);
        canvas.text((MARGIN, y), Font::NOTE, Anchor::Start, &line);
    }
    let bottom = totals::draw(&mut canvas, plan, comparison, y + 20.0);
    canvas.finish(bottom + MARGIN, TITLE, &summary)
}

fn summary(plan: &Plan, is_for_kernels: bool) -> String {
    let nodes = count(plan.policy().nodes().len(), "node");
    let total = decimal(plan.expansion());
    let bound = at_most(plan.lower_bound());
    // With prices, the bound is on the cost and not on the bytes.
    let verdict = match (plan.is_optimal(), plan.cost() == plan.expansion()) {
        (true, true) => " That is the least possible, and proved.".to_owned(),
        (true, false) => " That is the cheapest at the given prices, and proved.".to_owned(),
        (false, true) => format!(" No code can do with less than {bound}×."),
        (false, false) => String::new(),
    };
    let kernels = if is_for_kernels {
        "the kernels of "
    } else {
        ""
    };
    format!("{total}× the file in all, for {kernels}a policy of {nodes}.{verdict}")
}

fn caption(plan: &Plan, tree: &Tree<'_>, shares: &[f64], has_names: bool) -> Vec<String> {
    let mut lines = vec![
        "A bar's height is a node's share of the file. \
         Any nodes that satisfy the outer panel can rebuild the file."
            .to_owned(),
    ];
    if !has_names {
        lines.push(largest(plan.policy().nodes(), shares));
    }
    let idle = shares.iter().filter(|&&share| share == 0.0).count();
    let squeezed = if tree.widths.squeeze_idle {
        ", drawn narrower"
    } else {
        ""
    };
    let remarks = [
        tree.widths
            .follow_shares
            .then(|| "Widths follow the shares too.".to_owned()),
        (idle > 0).then(|| {
            format!(
                "Grey: {} with nothing to store{squeezed}.",
                count(idle, "node")
            )
        }),
        (!plan.policy().is_partitioned())
            .then(|| "A node that is drawn in several places has one fragment.".to_owned()),
        tree.omits_gates
            .then(|| "Some inner groups are not drawn.".to_owned()),
    ];
    let remarks: Vec<_> = remarks.into_iter().flatten().collect();
    lines.extend(remarks.chunks(2).map(|pair| pair.join(" ")));
    lines
}

fn largest(names: &[String], shares: &[f64]) -> String {
    let mut storing: Vec<_> = names
        .iter()
        .zip(shares)
        .filter(|(_, s)| **s > 0.0)
        .collect();
    storing.sort_by(|a, b| b.1.total_cmp(a.1));
    if let [(_, most), .., (_, least)] = storing[..]
        && most == least
    {
        return format!(
            "{} store {} each.",
            count(storing.len(), "node"),
            percent(*most)
        );
    }
    let entry = |(name, share): &(&String, &f64)| {
        format!("{} ({})", Font::NOTE.clip(name, 110.0), percent(**share))
    };
    let first: Vec<_> = storing.iter().take(NAMED_IN_CAPTION).map(entry).collect();
    let least = storing.last().map_or(0.0, |(_, share)| **share);
    format!(
        "Largest: {}. Smallest: {}.",
        first.join(", "),
        percent(least)
    )
}
