//! Draws our speed over the fastest peer's: a panel for each operation, and a dot for each case.

use crate::case::{Family, Op, SIZES, size_name};
use crate::report::{Outcome, Report};

/// One for each size.
const COLOURS: [&str; SIZES.len()] = ["#e69f00", "#56b4e9", "#0072b2", "#1f2328"];
/// The axis is logarithmic, and a dot beyond it lies at its end.
const TICKS: [f64; 5] = [0.5, 1.0, 2.0, 4.0, 8.0];
const LEFT: f64 = 84.0;
const TOP: f64 = 108.0;
const PANEL_WIDTH: f64 = 220.0;
const AXIS_WIDTH: f64 = 184.0;
const ROW_HEIGHT: f64 = 20.0;

pub fn draw(report: &Report, machine: &str) -> String {
    let shown = |op| -> Vec<_> {
        report
            .select(op, Family::Flat)
            .chain(report.select(op, Family::Stellar))
            .collect()
    };
    let rows = (shown(Op::EncodePlain).len() / SIZES.len()) as f64;
    let (width, bottom) = (
        LEFT + Op::PLAIN.len() as f64 * PANEL_WIDTH,
        TOP + rows * ROW_HEIGHT,
    );
    let mut svg = format!(
        "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 {width} {}' width='{width}' \
         font-family='sans-serif' font-size='11' fill='#1f2328'>\n\
         <rect width='100%' height='100%' fill='white'/>\n",
        bottom + 24.0
    );
    svg += &text(
        16.0,
        26.0,
        "font-size='16' font-weight='bold'",
        "Our speed over the fastest peer's",
    );
    let note = format!("{machine}. We are ahead to the right of the dark line.");
    svg += &text(16.0, 44.0, "fill='#59636e'", &note);
    for (index, (bytes, colour)) in SIZES.into_iter().zip(COLOURS).enumerate() {
        let x = 20.0 + 72.0 * index as f64;
        svg += &(dot(x, 60.0, colour) + &text(x + 8.0, 64.0, "", &size_name(bytes)));
    }
    for (index, op) in Op::PLAIN.into_iter().enumerate() {
        let left = LEFT + index as f64 * PANEL_WIDTH;
        svg += &text(
            left,
            TOP - 18.0,
            "font-size='13' font-weight='bold'",
            op.title(),
        );
        svg += &panel(left, bottom, &shown(op));
    }
    svg + "</svg>\n"
}

fn panel(left: f64, bottom: f64, outcomes: &[&Outcome]) -> String {
    let [first, .., last] = TICKS;
    let place =
        |ratio: f64| left + AXIS_WIDTH * (ratio.clamp(first, last) / first).log(last / first);
    let mut svg = String::new();
    for tick in TICKS {
        let (x, colour) = (place(tick), if tick == 1.0 { "#59636e" } else { "#d8dee4" });
        svg += &format!(
            "<path d='M{x:.1} {}V{bottom}' stroke='{colour}'/>\n",
            TOP - 10.0
        );
        let label = format!("{}{tick}×", if tick == last { "≥" } else { "" });
        svg += &text(x, bottom + 14.0, "text-anchor='middle'", &label);
    }
    for (row, outcomes) in outcomes.chunks(SIZES.len()).enumerate() {
        let y = TOP + row as f64 * ROW_HEIGHT;
        if left == LEFT {
            svg += &text(
                left - 10.0,
                y + 4.0,
                "text-anchor='end'",
                &outcomes[0].case.shape(),
            );
        }
        for (outcome, colour) in outcomes.iter().zip(COLOURS) {
            svg += &dot(place(outcome.ratio()), y, colour);
        }
    }
    svg
}

fn dot(x: f64, y: f64, colour: &str) -> String {
    format!("<circle cx='{x:.1}' cy='{y}' r='4' fill='{colour}' fill-opacity='0.8'/>\n")
}

fn text(x: f64, y: f64, style: &str, content: &str) -> String {
    let content = content.replace('&', "&amp;").replace('<', "&lt;");
    format!("<text x='{x:.1}' y='{y}' {style}>{content}</text>\n")
}
