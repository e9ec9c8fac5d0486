//! The results as text, as JSON and as the generated part of the manual.

use std::collections::BTreeMap;
use std::fmt::{self, Display};
use std::fs;
use std::path::Path;

use anyhow::{Context, Result};

use crate::case::{Case, Family, MIB, Op, SIZES, size_name};
use crate::chart;

const BEGIN: &str = "<!-- Written by `cargo xtask bench coding --update-docs` from here... -->";
const END: &str = "<!-- ...to here. -->";

/// The speeds in one case, in GB of input a second.
pub struct Outcome {
    pub case: Case,
    pub ours: f64,
    pub peers: BTreeMap<&'static str, f64>,
}

impl Outcome {
    pub fn fastest_peer(&self) -> (&'static str, f64) {
        let fastest = self.peers.iter().max_by(|a, b| a.1.total_cmp(b.1));
        fastest
            .map(|(&name, &speed)| (name, speed))
            .expect("every case has a peer")
    }

    pub fn ratio(&self) -> f64 {
        self.ours / self.fastest_peer().1
    }

    pub fn to_json(&self) -> serde_json::Value {
        let Case { op, bytes, .. } = self.case;
        serde_json::json!({
            "op": op.name(), "shape": self.case.shape(), "bytes": bytes, "ours": self.ours, "peers": self.peers,
        })
    }

    fn title(&self) -> String {
        format!(
            "{} `{}` at {}",
            self.case.op.name(),
            self.case.shape(),
            size_name(self.case.bytes)
        )
    }
}

impl Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (op, shape, size) = (
            self.case.op.name(),
            self.case.shape(),
            size_name(self.case.bytes),
        );
        write!(
            f,
            "{op} {shape:<16} {size:>6} {:>7.2}x  GB/s: ours {:<6}",
            self.ratio(),
            figure(self.ours)
        )?;
        self.peers
            .iter()
            .try_for_each(|(name, &speed)| write!(f, " {name} {:<6}", figure(speed)))
    }
}

pub struct Report {
    backend: String,
    pub outcomes: Vec<Outcome>,
}

impl Report {
    pub fn new(backend: &str) -> Self {
        Self {
            backend: backend.to_owned(),
            outcomes: Vec::new(),
        }
    }

    /// A table of our speed over the fastest peer's, for the cases that ran.
    pub fn targets(&self) -> String {
        let ratios = |family, op| self.select(family, op).map(Outcome::ratio);
        let mean = |family, op| geometric_mean(&ratios(family, op).collect::<Vec<_>>());
        let least = |family, op| ratios(family, op).reduce(f64::min);
        let worst = self.outcomes.iter().map(Outcome::ratio).reduce(f64::min);
        let rows = [
            (
                "Encode, flat shapes, geometric mean",
                mean(Family::Flat, Op::Encode),
                1.2,
            ),
            (
                "Decode, flat shapes, geometric mean",
                mean(Family::Flat, Op::Decode),
                2.0,
            ),
            (
                "Encode, `stellar`, geometric mean",
                mean(Family::Stellar, Op::Encode),
                1.6,
            ),
            (
                "Encode, AVX2 shuffles against ISA-L's, geometric mean",
                mean(Family::Avx2, Op::Encode),
                1.0,
            ),
            (
                "Encode, wide gates, the lower of the two",
                least(Family::Wide, Op::Encode),
                1.5,
            ),
            (
                "Decode, wide gates, the lower of the two",
                least(Family::Wide, Op::Decode),
                1.5,
            ),
            ("The worst single case", worst, 0.95),
        ];
        let mut table =
            "| Our speed over the fastest peer's | Measured | Goal |\n|---|--:|--:|\n".to_owned();
        for (name, ratio, goal) in rows {
            if let Some(ratio) = ratio {
                let verdict = if ratio < goal { " (missed)" } else { "" };
                table += &format!("| {name} | {ratio:.2}{verdict} | {goal:.2} |\n");
            }
        }
        table
    }

    /// Replaces the generated part of the manual's page, and the chart beside it.
    pub fn update_docs(&self, copy_speed: f64) -> Result<()> {
        let docs = Path::new(env!("CARGO_MANIFEST_DIR")).join("../docs");
        let path = docs.join("performance.md");
        let page =
            fs::read_to_string(&path).with_context(|| format!("cannot read {}", path.display()))?;
        let parts = page
            .split_once(BEGIN)
            .and_then(|(before, rest)| Some((before, rest.split_once(END)?.1)));
        let (before, after) =
            parts.with_context(|| format!("{} lacks its markers", path.display()))?;
        let machine = format!("{}, one thread, backend {}", cpu_name(), self.backend);
        let sections = [
            format!("Measured on {machine}.\n"),
            self.targets(),
            "![Coding speed beside the fastest peer](coding-speed.svg)\n".to_owned(),
            self.table(Op::Encode),
            self.table(Op::Decode),
            self.losses(),
            self.bandwidth(copy_speed),
        ];
        fs::write(
            docs.join("coding-speed.svg"),
            chart::draw(&self.outcomes, &machine),
        )?;
        Ok(fs::write(
            path,
            format!("{before}{BEGIN}\n\n{}\n{END}{after}", sections.join("\n")),
        )?)
    }

    fn select(&self, family: Family, op: Op) -> impl Iterator<Item = &Outcome> {
        self.outcomes
            .iter()
            .filter(move |outcome| (outcome.case.family, outcome.case.op) == (family, op))
    }

    fn table(&self, op: Op) -> String {
        let cell = |outcome: &Outcome| {
            let (peer, speed) = outcome.fastest_peer();
            let mark = match peer {
                "reed-solomon-simd" => " (s)",
                "reed-solomon-erasure" => " (e)",
                _ => "",
            };
            format!("{} / {}{mark}", figure(outcome.ours), figure(speed))
        };
        let sizes = SIZES.map(size_name).join(" | ");
        let mut table = format!(
            "| GB/s to {}: ours / fastest peer | {sizes} |\n|---|--:|--:|--:|--:|\n",
            op.name()
        );
        for family in [Family::Flat, Family::Stellar, Family::Avx2] {
            for row in self
                .select(family, op)
                .collect::<Vec<_>>()
                .chunks(SIZES.len())
            {
                let cells: Vec<_> = row.iter().map(|outcome| cell(outcome)).collect();
                table += &format!("| `{}` | {} |\n", row[0].case.shape(), cells.join(" | "));
            }
        }
        let wide = self
            .select(Family::Wide, op)
            .map(|outcome| format!("{}: {}", outcome.title(), cell(outcome)));
        table + &format!("\nTo {}.\n", wide.collect::<Vec<_>>().join("; to "))
    }

    fn losses(&self) -> String {
        let lost = self.outcomes.iter().filter(|outcome| outcome.ratio() < 1.0);
        let lost: Vec<_> = lost
            .map(|outcome| format!("{} ({:.2})", outcome.title(), outcome.ratio()))
            .collect();
        match lost.is_empty() {
            true => "**Cases we lose:** none in this run.\n".to_owned(),
            false => format!("**Cases we lose:** {}.\n", lost.join(", ")),
        }
    }

    fn bandwidth(&self, copy_speed: f64) -> String {
        let encodes = self
            .select(Family::Flat, Op::Encode)
            .chain(self.select(Family::Stellar, Op::Encode));
        let shares = encodes
            .filter(|outcome| outcome.case.bytes == 64 * MIB)
            .map(|outcome| {
                let traffic = outcome.ours * outcome.case.total as f64 / outcome.case.data as f64;
                format!(
                    "`{}` {:.0}%",
                    outcome.case.shape(),
                    100.0 * traffic / (2.0 * copy_speed)
                )
            });
        format!(
            "**Distance to memory bandwidth.** Copying 64 MiB reads and writes {} GB/s in all.\n\
             Encoding 64 MiB moves this share of that: {}.\n",
            figure(2.0 * copy_speed),
            shares.collect::<Vec<_>>().join(", ")
        )
    }
}

/// Three significant digits, and at most four decimals.
pub fn figure(value: f64) -> String {
    let decimals = (2.0 - value.log10().floor()).clamp(0.0, 4.0) as usize;
    format!("{value:.decimals$}")
}

fn geometric_mean(values: &[f64]) -> Option<f64> {
    let logs = values.iter().map(|value| value.ln()).reduce(|a, b| a + b)?;
    Some((logs / values.len() as f64).exp())
}

fn cpu_name() -> String {
    let info = fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let field = |name: &str| {
        let mut fields = info.lines().filter_map(|line| line.split_once(':'));
        fields
            .find(|(key, _)| key.trim() == name)
            .map(|(_, value)| value.trim())
    };
    match (field("model name"), field("cpu family"), field("model")) {
        (Some(name), Some(family), Some(model)) => {
            format!("{name} (family {family}, model {model})")
        }
        _ => format!("an {} processor", std::env::consts::ARCH),
    }
}
