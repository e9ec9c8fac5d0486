//! A layout as a tree of text that fits a screen or two, however many nodes it has.

use std::cmp::Reverse;

use monotone_erasure::mbf::{BigRational, BigUint, Formula, Gate, Term, abridge, quote};
use num_traits::{One, ToPrimitive, Zero};
use unicode_width::UnicodeWidthStr;

use crate::numbers::{share, significant};
use crate::output::count;

const MAX_LINES: usize = 50;
/// The columns that a list of names may take on one line of the tree.
const NAMES_WIDTH: usize = 44;
/// Shares stand in a column, unless a name reaches past this.
const MAX_ALIGNED_WIDTH: usize = 72;

/// One line for each gate and node. Unless `lists_all`, a large layout has nodes of equal share on
/// one line, and what still does not fit summed up.
pub(super) fn draw(layout: &Formula, lists_all: bool) -> String {
    let is_whole = lists_all || layout.leaf_count() + layout.gates().len() <= MAX_LINES;
    let mut drawing = Drawing {
        layout,
        is_whole,
        lines: Vec::new(),
    };
    let room = if is_whole { usize::MAX } else { MAX_LINES };
    drawing.add(&[layout.root()], &BigRational::one(), ("  ", "  "), room);

    let widths = drawing.lines.iter().map(|(text, _)| text.width());
    let column = widths
        .filter(|&width| width <= MAX_ALIGNED_WIDTH)
        .max()
        .unwrap_or(0);
    let line = |(text, share): &(String, String)| {
        let gap = " ".repeat(column.saturating_sub(text.width()));
        format!("{}\n", format!("{text}{gap}  {share}").trim_end())
    };
    drawing.lines.iter().map(line).collect()
}

struct Drawing<'a> {
    layout: &'a Formula,
    is_whole: bool,
    lines: Vec<(String, String)>,
}

impl Drawing<'_> {
    /// Adds one gate, or some nodes, in at most `room` lines. Each of `terms` is given `input`.
    fn add(
        &mut self,
        terms: &[Term<'_>],
        input: &BigRational,
        (first, rest): (&str, &str),
        room: usize,
    ) {
        let [Term::Gate(gate)] = *terms else {
            let name = |term: &Term<'_>| match term {
                Term::Node(node) => Some(self.layout.nodes()[*node].as_str()),
                Term::Gate(_) => None,
            };
            let names: Vec<_> = terms.iter().filter_map(name).collect();
            let each = if names.len() > 1 { " each" } else { "" };
            let text = format!("{first}{}", list(names.into_iter().map(quote), NAMES_WIDTH));
            return self.lines.push((text, share(input) + each));
        };
        let title = format!("{first}{}", title(gate));
        if room < 2 {
            return self.add_summary(title, [(terms, input.clone())].into_iter());
        }
        self.lines.push((title, String::new()));
        let entries = self.entries(gate);
        let part = |weight: &BigUint| input * ratio(weight, gate.threshold());
        let shown = if entries.len() < room {
            entries.len()
        } else {
            room - 2
        };
        let gates = entries
            .iter()
            .filter(|(terms, _)| matches!(terms[0], Term::Gate(_)));
        let room_each = 1 + (room - 1).saturating_sub(entries.len()) / gates.count().max(1);
        for (place, (terms, weight)) in entries[..shown].iter().enumerate() {
            let (branch, below) = match place + 1 == entries.len() {
                true => ("└─ ", "   "),
                false => ("├─ ", "│  "),
            };
            let prefixes = (&*format!("{rest}{branch}"), &*format!("{rest}{below}"));
            self.add(
                terms,
                &part(weight),
                prefixes,
                if self.is_whole { room } else { room_each },
            );
        }
        if shown < entries.len() {
            let hidden = entries[shown..]
                .iter()
                .map(|(terms, weight)| (&terms[..], part(weight)));
            let more: usize = entries[shown..].iter().map(|(terms, _)| terms.len()).sum();
            self.add_summary(format!("{rest}└─ {more} more (see --all)"), hidden);
        }
    }

    /// The children that get something, with their weight. In a large layout the heaviest come
    /// first, and nodes of one weight are together.
    fn entries<'g>(&self, gate: Gate<'g>) -> Vec<(Vec<Term<'g>>, &'g BigUint)> {
        let mut children: Vec<_> = gate.children().filter(|(_, w)| !w.is_zero()).collect();
        let is_node = |term: &Term<'_>| matches!(term, Term::Node(_));
        if !self.is_whole {
            children.sort_by_key(|(child, weight)| (Reverse(*weight), is_node(child)));
        }
        let runs = children
            .chunk_by(|a, b| !self.is_whole && is_node(&a.0) && is_node(&b.0) && a.1 == b.1);
        runs.map(|run| (run.iter().map(|(child, _)| *child).collect(), run[0].1))
            .collect()
    }

    fn add_summary<'t>(
        &mut self,
        text: String,
        parts: impl Iterator<Item = (&'t [Term<'t>], BigRational)>,
    ) {
        let (mut leaves, mut stored) = (0, 0.0);
        for (terms, input) in parts {
            for &term in terms {
                tally(
                    term,
                    input.to_f64().unwrap_or(0.0),
                    &mut leaves,
                    &mut stored,
                );
            }
        }
        let percent = significant(stored * 100.0);
        self.lines.push((
            text,
            format!("{percent}% in all, on {}", count(leaves, "node")),
        ));
    }
}

fn tally(term: Term<'_>, input: f64, leaves: &mut usize, stored: &mut f64) {
    let Term::Gate(gate) = term else {
        (*leaves, *stored) = (*leaves + 1, *stored + input);
        return;
    };
    for (child, weight) in gate.children().filter(|(_, weight)| !weight.is_zero()) {
        let part = BigRational::new_raw(weight.clone().into(), gate.threshold().clone().into());
        tally(child, input * part.to_f64().unwrap_or(0.0), leaves, stored);
    }
}

fn ratio(numer: &BigUint, denom: &BigUint) -> BigRational {
    BigRational::new(numer.clone().into(), denom.clone().into())
}

fn title(gate: Gate<'_>) -> String {
    let label = gate
        .label()
        .map_or_else(String::new, |label| format!("{}: ", quote(label)));
    let unit = if gate.has_unit_weights() {
        ""
    } else {
        " symbols"
    };
    let (threshold, total) = (gate.threshold(), gate.total());
    let any = if threshold == total { "all" } else { "any" };
    format!("{label}{any} {threshold} of {total}{unit}")
}

/// As many items as fit in `width` columns, and at least one.
pub(super) fn list(items: impl Iterator<Item = impl ToString>, width: usize) -> String {
    let items: Vec<_> = items.map(|item| item.to_string()).collect();
    let ends = items.iter().scan(0, |end, item| {
        *end += item.width() + ", ".len();
        Some(*end - ", ".len())
    });
    abridge(&items, ends.take_while(|&end| end <= width).count())
}
