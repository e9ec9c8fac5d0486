//! The plan's total beside those of plain Reed-Solomon and of replication.

use monotone_erasure::plan::{Comparison, Plan};

use super::canvas::{Anchor, Canvas, Colour, Finish, Font, MARGIN, Span, WIDTH};
use crate::commands::plan::alternatives::{self, Alternative, Kind};
use crate::numbers::{float, significant};
use crate::output::count;

const BARS_START: f64 = 372.0;
const LONGEST: f64 = 480.0;
const ROW: f64 = 26.0;
/// A bar more than this many times the plan's is cut short, or the plan's would vanish.
const MAX_RATIO: f64 = 16.0;
/// How much longer a cut bar is than the longest whole one.
const CUT_RATIO: f64 = 2.0;

/// Draws from `top` down, and returns where it ends.
pub(super) fn draw(canvas: &mut Canvas, plan: &Plan, comparison: &Comparison, top: f64) -> f64 {
    canvas.rule(Span::new(0.0, WIDTH).inset(MARGIN), top, false);
    let heading = "Bytes stored for each byte of the file";
    canvas.text((MARGIN, top + 28.0), Font::STRONG, Anchor::Start, heading);

    let ours = float(plan.expansion());
    let rows = rows(plan, comparison);
    let totals = rows.iter().map(|&(_, total)| total);
    let (to_scale, cut): (Vec<f64>, Vec<f64>) =
        totals.partition(|&total| total <= MAX_RATIO * ours);
    let longest =
        to_scale.into_iter().fold(ours, f64::max) * if cut.is_empty() { 1.0 } else { CUT_RATIO };
    let mut y = Span::new(top + 42.0, 18.0);
    for (index, (name, total)) in rows.iter().enumerate() {
        let (font, colour) = match index {
            0 => (Font::STRONG, Colour::Hue(0)),
            _ => (Font::BODY, Colour::Grey),
        };
        let x = Span::new(
            BARS_START,
            if cut.contains(total) {
                LONGEST
            } else {
                LONGEST * total / longest
            },
        );
        canvas.text((MARGIN, y.start + 14.0), Font::BODY, Anchor::Start, name);
        canvas.rect((x, y), colour, Finish::Solid, name);
        if cut.contains(total) {
            canvas.cut(x.end() - 28.0, y);
        }
        canvas.text(
            (x.end() + 8.0, y.start + 14.0),
            font,
            Anchor::Start,
            &format!("{}×", significant(*total)),
        );
        y.start += ROW;
    }
    y.end() - ROW
}

fn rows(plan: &Plan, comparison: &Comparison) -> Vec<(String, f64)> {
    let row = |other: Alternative| {
        let (needed, symbols) = (other.needed, other.symbols);
        let name = match other.kind {
            Kind::ByStake { is_exact } => {
                let bound = if is_exact { "" } else { ", at most" };
                format!("Reed-Solomon, any {needed} of {symbols} by stake{bound}")
            }
            Kind::OnFewer => format!("Reed-Solomon, any {needed} of a chosen {symbols}"),
            Kind::OnAll => format!("Reed-Solomon, any {needed} of {symbols}"),
            Kind::Replication => format!("Replication on {}", count(symbols, "node")),
        };
        (name, other.expansion())
    };
    let mut rows = vec![("This plan".to_owned(), float(plan.expansion()))];
    rows.extend(alternatives::of(comparison).map(row));
    rows
}
