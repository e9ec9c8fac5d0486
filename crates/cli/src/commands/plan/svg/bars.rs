//! A bar for each leaf of the policy, with its share and its name where there is room.

use super::canvas::{Anchor, Canvas, Colour, Finish, Font, MARGIN, Span, WIDTH};
use crate::numbers::percent;
use crate::output::count;

/// The tallest bar, and the line above it for its share.
pub(super) const HEIGHT: f64 = TALLEST + 20.0;
const TALLEST: f64 = 96.0;
const WIDEST: f64 = 64.0;
/// The height of the mark of a node that stores nothing or nearly so.
const STUB: f64 = 2.0;
/// More leaves stand close together.
const FEW: usize = 100;
/// Narrower leaves touch each other.
const MIN_APART: f64 = 3.0;
/// Narrower leaves have no names.
const MIN_NAMED: f64 = 12.0;
/// Leaves this wide have level names, clipped if need be.
const MIN_LEVEL: f64 = 110.0;
/// The longest that a slanted name may be.
const NAME_ROOM: f64 = 170.0;

/// One mention of a node.
pub(super) struct Leaf {
    pub(super) name: String,
    pub(super) share: f64,
    pub(super) x: Span,
    pub(super) colour: Colour,
}

impl Leaf {
    fn touches(&self, next: &Self) -> bool {
        next.x.start - self.x.end() < 0.01
    }
}

/// Stands the bars on `floor`.
pub(super) fn draw(canvas: &mut Canvas, leaves: &[Leaf], floor: f64) {
    let most = leaves.iter().map(|leaf| leaf.share).fold(0.0, f64::max);
    let height = |share: f64| {
        let height = (TALLEST * share / most).max(STUB);
        Span::new(floor - height, height)
    };
    let mut shows_most = false;
    for (x, share, text) in values(leaves) {
        let at = (x.middle(), height(share).start - 5.0);
        canvas.text(at, Font::SMALL, Anchor::Middle, &text);
        shows_most |= share == most;
    }
    if !shows_most {
        let inside = Span::new(0.0, WIDTH).inset(MARGIN + 8.0);
        canvas.rule(inside, floor - TALLEST, true);
        let at = (inside.end() - 4.0, floor - TALLEST - 5.0);
        canvas.text(at, Font::SMALL, Anchor::End, &percent(most));
    }
    let mut rest = leaves;
    while let [first, ..] = rest {
        let bar;
        (bar, rest) = rest.split_at(leaves_in_bar(rest));
        let top = bar.iter().fold(
            first,
            |top, leaf| if leaf.share > top.share { leaf } else { top },
        );
        let (x, y) = (span_of(bar), height(top.share));
        let tip = match bar {
            [only] => format!("{}: {}", only.name, percent(only.share)),
            _ => format!(
                "{}: at most {} each",
                count(bar.len(), "node"),
                percent(top.share)
            ),
        };
        if first.x.len < MIN_APART {
            canvas.rect((x, y), top.colour, Finish::Flush, &tip);
        } else {
            let x = x.inset(if leaves.len() > FEW {
                0.5
            } else {
                (x.len * 0.11).max((x.len - WIDEST) / 2.0)
            });
            canvas.rect((x, y), top.colour, Finish::Solid, &tip);
        }
    }
}

/// The shares to write out: each leaf's if all fit, or else one for each run of equal leaves.
fn values(leaves: &[Leaf]) -> Vec<(Span, f64, String)> {
    let value = |run: &[Leaf]| {
        let (x, share) = (span_of(run), run[0].share);
        let is_merged = run[0].x.len < MIN_APART;
        let counted = format!("{}, {} each", count(run.len(), "node"), percent(share));
        let mut texts = is_merged
            .then_some(counted)
            .into_iter()
            .chain([percent(share)]);
        Some((
            x,
            share,
            texts.find(|text| Font::SMALL.width(text) <= x.len)?,
        ))
    };
    let singles: Option<_> = leaves.chunks(1).map(value).collect();
    let runs = leaves.chunk_by(|a, b| a.share == b.share && a.touches(b));
    singles.unwrap_or_else(|| runs.filter_map(value).collect())
}

fn span_of(leaves: &[Leaf]) -> Span {
    let start = leaves[0].x.start;
    Span::new(start, leaves[leaves.len() - 1].x.end() - start)
}

/// How many of the first leaves make one bar: enough to be seen, and any equal ones that touch them.
fn leaves_in_bar(leaves: &[Leaf]) -> usize {
    let first = &leaves[0];
    let joins = |pair: &[Leaf]| {
        let (last, next) = (&pair[0], &pair[1]);
        let is_unseen = last.x.end() - first.x.start < 0.75;
        let is_alike = next.share == first.share && next.colour == first.colour;
        last.touches(next) && last.x.len.max(next.x.len) < MIN_APART && (is_unseen || is_alike)
    };
    1 + leaves.windows(2).take_while(|pair| joins(pair)).count()
}

/// Writes the names from `top` down and returns the height that they take, unless they cannot fit.
pub(super) fn name(canvas: &mut Canvas, leaves: &[Leaf], top: f64) -> Option<f64> {
    let narrowest = leaves.iter().map(|leaf| leaf.x.len).fold(WIDTH, f64::min);
    if narrowest < MIN_NAMED {
        return None;
    }
    let fits = |leaf: &Leaf| Font::LABEL.width(&leaf.name) + 2.0 <= leaf.x.len;
    if narrowest >= MIN_LEVEL || leaves.iter().all(fits) {
        for leaf in leaves {
            let name = Font::LABEL.clip(&leaf.name, leaf.x.len - 2.0);
            canvas.text(
                (leaf.x.middle(), top + 17.0),
                Font::LABEL,
                Anchor::Middle,
                &name,
            );
        }
        return Some(17.0);
    }
    // The flattest slant at which neighbours clear each other and no name leaves the page.
    let room = |leaf: &Leaf| Font::SMALL.width(&leaf.name).min(NAME_ROOM);
    let suits = |angle: &f64| {
        let (sin, cos) = angle.to_radians().sin_cos();
        narrowest * sin >= MIN_NAMED && leaves.iter().all(|l| room(l) * cos <= l.x.middle() - 2.0)
    };
    let angle = [45.0, 60.0].into_iter().find(suits).unwrap_or(90.0);
    for leaf in leaves {
        let name = Font::SMALL.clip(&leaf.name, NAME_ROOM);
        let at = (leaf.x.middle() + 4.0, top + 10.0);
        canvas.text(at, Font::SMALL, Anchor::Rising(angle), &name);
    }
    let longest = leaves.iter().map(room).fold(0.0, f64::max);
    Some(8.0 + (longest * angle.to_radians().sin()).round())
}
