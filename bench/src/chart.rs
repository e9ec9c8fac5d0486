//! Draws our speed beside the fastest peer's: a panel for each operation and size.

use crate::case::{Family, Op, SIZES, size_name};
use crate::report::{Outcome, figure};

const OURS: &str = "#1f6feb";
const PEER: &str = "#a8b1bb";
const LEFT: usize = 84;
const TOP: usize = 92;
const PANEL_WIDTH: usize = 220;
const PANEL_HEIGHT: usize = 256;
const LONGEST_BAR: f64 = 128.0;
const ROW_HEIGHT: usize = 30;

pub fn draw(outcomes: &[Outcome], machine: &str) -> String {
    let (width, height) = (
        LEFT + SIZES.len() * PANEL_WIDTH,
        TOP + 2 * PANEL_HEIGHT - 24,
    );
    let mut svg = format!(
        "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 {width} {height}' width='{width}' \
         font-family='sans-serif' font-size='11' fill='#1f2328'>\n\
         <rect width='100%' height='100%' fill='white'/>\n"
    );
    svg += &text(
        16,
        26,
        "font-size='16' font-weight='bold'",
        "Coding speed, in GB of input a second",
    );
    svg += &text(
        16,
        44,
        "fill='#59636e'",
        &format!("{machine}. Each panel has its own scale."),
    );
    let peers = "the fastest of ISA-L, reed-solomon-simd and reed-solomon-erasure";
    for (x, colour, name) in [(16, OURS, "mec"), (76, PEER, peers)] {
        svg += &bar(x, 54, 11.0, colour);
        svg += &text(x + 16, 64, "", name);
    }
    for (row, op) in [Op::Encode, Op::Decode].into_iter().enumerate() {
        let y = TOP + row * PANEL_HEIGHT;
        for (column, bytes) in SIZES.into_iter().enumerate() {
            let x = LEFT + column * PANEL_WIDTH;
            let is_shown = |Outcome { case, .. }: &&Outcome| {
                (case.op, case.bytes) == (op, bytes)
                    && matches!(case.family, Family::Flat | Family::Stellar)
            };
            svg += &text(
                x,
                y,
                "font-size='13' font-weight='bold'",
                &format!("{} {}", op.name(), size_name(bytes)),
            );
            svg += &panel(
                x,
                y + 10,
                &outcomes.iter().filter(is_shown).collect::<Vec<_>>(),
            );
        }
    }
    svg + "</svg>\n"
}

fn panel(x: usize, top: usize, outcomes: &[&Outcome]) -> String {
    let speeds = outcomes
        .iter()
        .map(|outcome| outcome.ours.max(outcome.fastest_peer().1));
    let scale = LONGEST_BAR / speeds.fold(0.0, f64::max);
    let mut svg = String::new();
    for (row, outcome) in outcomes.iter().enumerate() {
        let (y, peer) = (top + row * ROW_HEIGHT, outcome.fastest_peer().1);
        if x == LEFT {
            svg += &text(
                x - 8,
                y + 16,
                "text-anchor='end' font-size='12'",
                &outcome.case.shape(),
            );
        }
        let ours_label = format!("{} ({}×)", figure(outcome.ours), figure(outcome.ratio()));
        for (y, speed, colour, label) in [
            (y, outcome.ours, OURS, ours_label),
            (y + 12, peer, PEER, figure(peer)),
        ] {
            svg += &bar(x, y, speed * scale, colour);
            svg += &text(x + (speed * scale) as usize + 5, y + 10, "", &label);
        }
    }
    svg
}

fn bar(x: usize, y: usize, width: f64, colour: &str) -> String {
    format!("<rect x='{x}' y='{y}' width='{width:.1}' height='11' fill='{colour}'/>\n")
}

fn text(x: usize, y: usize, style: &str, content: &str) -> String {
    let content = content.replace('&', "&amp;").replace('<', "&lt;");
    format!("<text x='{x}' y='{y}' {style}>{content}</text>\n")
}
