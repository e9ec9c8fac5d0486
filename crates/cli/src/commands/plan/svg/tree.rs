//! The policy's gates as nested panels, and the place of each leaf inside them.

use monotone_erasure::mbf::{BigRational, Formula, Gate, Term};
use num_traits::ToPrimitive;

use super::bars::{self, Leaf};
use super::canvas::{Anchor, Canvas, Colour, Finish, Font, MARGIN, Span, WIDTH};
use super::widths::Widths;
use crate::numbers::{float, percent};
use crate::output::count;

/// The levels of gates that get panels: all that Stellar allows, and one more.
const MAX_LEVELS: usize = 6;
/// A narrower gate gets no panel.
const MIN_PANEL: f64 = 16.0;
/// The height of a line in a panel's heading.
const LINE: f64 = 16.0;
/// The space between the bottoms of nested panels.
const FOOT: f64 = 5.0;
/// Weights that add up to more are shown as a share, and not one by one.
const MAX_SHOWN_WEIGHT: usize = 1000;

struct Panel<'a> {
    gate: Gate<'a>,
    slot: Slot,
}

pub(super) struct Tree<'a> {
    panels: Vec<Panel<'a>>,
    pub(super) leaves: Vec<Leaf>,
    pub(super) widths: Widths,
    pub(super) omits_gates: bool,
    names: &'a [String],
    shares: &'a [f64],
}

/// The room that a node or a gate is given.
#[derive(Clone, Copy)]
struct Slot {
    x: Span,
    level: usize,
    colour: Colour,
    /// Its weight in its gate, if that is worth showing.
    weight: Option<usize>,
}

impl<'a> Tree<'a> {
    pub(super) fn arrange(policy: &'a Formula, shares: &'a [f64]) -> Self {
        let mut tree = Self {
            panels: Vec::new(),
            leaves: Vec::new(),
            widths: Widths::new(policy, shares),
            omits_gates: false,
            names: policy.nodes(),
            shares,
        };
        let page = Slot {
            x: Span::new(0.0, WIDTH).inset(MARGIN),
            level: 0,
            colour: Colour::Hue(0),
            weight: None,
        };
        tree.place(policy.root(), page);
        tree
    }

    fn place(&mut self, term: Term<'a>, slot: Slot) {
        let Slot {
            x,
            level,
            colour,
            weight,
        } = slot;
        match term {
            Term::Node(node) => {
                let (name, share) = (&self.names[node], self.shares[node]);
                let name =
                    weight.map_or_else(|| name.clone(), |weight| format!("{name}: {weight}"));
                let colour = if share == 0.0 { Colour::Grey } else { colour };
                self.leaves.push(Leaf {
                    name,
                    share,
                    x,
                    colour,
                });
            }
            Term::Gate(gate) if level < MAX_LEVELS && x.len >= MIN_PANEL => {
                self.panels.push(Panel { gate, slot });
                let x = x.inset((x.len / 20.0).min(if level == 0 { 8.0 } else { 5.0 }));
                self.place_children(gate, Slot { x, ..slot });
            }
            Term::Gate(gate) => {
                self.omits_gates = true;
                self.place_children(
                    gate,
                    Slot {
                        level: MAX_LEVELS,
                        ..slot
                    },
                );
            }
        }
    }

    fn place_children(&mut self, gate: Gate<'a>, slot: Slot) {
        let Slot {
            x, level, colour, ..
        } = slot;
        let shows_weights = !gate.has_unit_weights() && *gate.total() <= MAX_SHOWN_WEIGHT.into();
        let mut children: Vec<_> = gate.children().collect();
        children.sort_by(|a, b| b.1.cmp(a.1));
        let is_gate = |term| matches!(term, Term::Gate(_));
        let room = x.len / children.len() as f64;
        let gap = if room >= MIN_PANEL {
            (room / 12.0).min(6.0)
        } else {
            0.0
        };
        let beside_gate = |pair: &[(Term<'a>, _)]| pair.iter().any(|&(child, _)| is_gate(child));
        let gaps = children
            .windows(2)
            .map(|pair| if beside_gate(pair) { gap } else { 0.0 });
        let gaps: Vec<f64> = gaps.chain([0.0]).collect();
        let unit = (x.len - gaps.iter().sum::<f64>()) / self.widths.of(Term::Gate(gate));
        let mut start = x.start;
        // Each group under the root gets a hue. The first is for the root's own nodes, if any.
        let mut hues = usize::from(children.iter().any(|&(child, _)| !is_gate(child)))..;
        for ((child, weight), gap) in children.into_iter().zip(gaps) {
            let span = Span::new(start, unit * self.widths.of(child));
            let has_own_hue = level == 0 && is_gate(child) && span.len >= MIN_PANEL;
            let hue = has_own_hue.then(|| hues.next()).flatten();
            let slot = Slot {
                x: span,
                level: level + 1,
                colour: hue.map_or(colour, Colour::Hue),
                weight: weight.to_usize().filter(|_| shows_weights),
            };
            self.place(child, slot);
            start = span.end() + gap;
        }
    }

    /// Draws the panels from `top` down, and returns the height on which the bars stand.
    /// They end [`overhang`](Self::overhang) below that.
    pub(super) fn draw(&self, canvas: &mut Canvas, top: f64) -> f64 {
        let mut tops = vec![top];
        for level in 0..self.levels() {
            let panels = self.panels.iter().filter(|panel| panel.slot.level == level);
            let lines = panels.map(|panel| panel.heading().len()).max().unwrap_or(0);
            tops.push(tops[level] + 12.0 + LINE * lines as f64);
        }
        let floor = tops[self.levels()] + bars::HEIGHT;
        for panel in &self.panels {
            let Slot {
                x, level, colour, ..
            } = panel.slot;
            let colour = if level == 0 { Colour::Grey } else { colour };
            let top = tops[level];
            let bottom = floor + self.overhang() - FOOT * level as f64;
            let label = panel.gate.label().map(|label| format!("{label}: "));
            let tip = label.unwrap_or_default() + &rules(panel.gate)[0];
            canvas.rect(
                (x, Span::new(top, bottom - top)),
                colour,
                Finish::Panel,
                &tip,
            );
            for (line, (font, text)) in panel.heading().into_iter().enumerate() {
                let y = top + 19.0 + LINE * line as f64;
                canvas.text((x.middle(), y), font, Anchor::Middle, &text);
            }
        }
        floor
    }

    fn levels(&self) -> usize {
        self.panels
            .iter()
            .map(|panel| panel.slot.level + 1)
            .max()
            .unwrap_or(0)
    }

    /// How far the outer panel reaches below the bars.
    pub(super) fn overhang(&self) -> f64 {
        FOOT * self.levels() as f64
    }
}

impl Panel<'_> {
    /// The group's name and its rule, as far as they fit.
    fn heading(&self) -> Vec<(Font, String)> {
        let room = self.slot.x.len - 4.0;
        let label = self.gate.label().filter(|_| room >= 44.0);
        let label = label.map(|label| (Font::LABEL, Font::LABEL.clip(label, room)));
        let in_font = |font: Font| rules(self.gate).into_iter().map(move |rule| (font, rule));
        let mut rules = in_font(Font::RULE).chain(in_font(Font::SMALL));
        let rule = rules.find(|(font, rule)| font.width(rule) <= room);
        let weight = self
            .slot
            .weight
            .map(|weight| (Font::NOTE, format!("weight {weight}")));
        let weight = weight.filter(|(font, weight)| font.width(weight) <= room);
        label.into_iter().chain(rule).chain(weight).collect()
    }
}

/// Ways to say what a gate needs, the fullest first.
fn rules(gate: Gate<'_>) -> Vec<String> {
    let small = gate.threshold().to_usize().zip(gate.total().to_usize());
    let small = small.filter(|&(_, total)| gate.has_unit_weights() || total <= MAX_SHOWN_WEIGHT);
    let Some((needed, total)) = small else {
        let short = gate.threshold() - 1u32;
        let share = BigRational::new(short.into(), gate.total().clone().into());
        let share = percent(float(&share));
        let members = count(gate.children().len(), "member");
        return vec![
            format!("over {share} of the weight of {members}"),
            format!("needs >{share}"),
        ];
    };
    let rule = format!("{needed} of {total}");
    if !gate.has_unit_weights() {
        return vec![format!("{rule} by weight"), format!("{needed}/{total}")];
    }
    let mut rules =
        Vec::from_iter(shared_rule(gate).map(|each| format!("{rule} groups, each {each}")));
    rules.extend([rule, format!("{needed}/{total}")]);
    rules
}

/// The rule of a gate's children, if all are gates with the same one.
fn shared_rule(gate: Gate<'_>) -> Option<String> {
    let mut rules = gate.children().map(|(child, _)| match child {
        Term::Gate(child) if child.has_unit_weights() => Some((child.threshold(), child.total())),
        _ => None,
    });
    let (needed, total) = rules.next()??;
    rules
        .all(|rule| rule == Some((needed, total)))
        .then(|| format!("{needed} of {total}"))
}
