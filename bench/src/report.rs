//! The results as text and as JSON, and how they stand against the goals.

use std::collections::BTreeMap;
use std::fmt::{self, Display};
use std::ops::RangeInclusive;

use crate::case::{Case, Family, Op, size_name};

/// No single case should have a lower ratio.
pub const WORST_GOAL: f64 = 0.85;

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

    pub fn title(&self) -> String {
        let (op, size) = (self.case.op.name(), size_name(self.case.bytes));
        format!("`{op}` of `{}` at {size}", self.case.shape())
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
            "{op:<12} {shape:<16} {size:>6} {:>7.2}x  GB/s: ours {:<6}",
            self.ratio(),
            figure(self.ours)
        )?;
        self.peers
            .iter()
            .try_for_each(|(name, &speed)| write!(f, " {name} {:<6}", figure(speed)))
    }
}

pub struct Report {
    pub backend: String,
    pub outcomes: Vec<Outcome>,
}

impl Report {
    pub fn new(backend: &str) -> Self {
        Self {
            backend: backend.to_owned(),
            outcomes: Vec::new(),
        }
    }

    /// The means that have a case among those that ran. None mixes two operations.
    pub fn summaries(&self) -> Vec<Summary> {
        use {Family::*, Op::*};
        const SMALL: RangeInclusive<usize> = 0..=21;
        const LARGE: RangeInclusive<usize> = 64..=usize::MAX;
        const ALL: RangeInclusive<usize> = 0..=usize::MAX;
        let large_goal = if self.backend.starts_with("gfni") {
            2.0
        } else {
            1.0
        };
        let rows = [
            (
                "Encode, up to 21 shards",
                EncodePlain,
                Flat,
                SMALL,
                Some(1.25),
            ),
            (
                "Encode, 64 to 255 shards",
                EncodePlain,
                Flat,
                LARGE,
                Some(large_goal),
            ),
            (
                "Encode, up to 21 shards, all held to AVX2",
                EncodePlain,
                Avx2,
                SMALL,
                None,
            ),
            (
                "Encode, 64 to 255 shards, all held to AVX2",
                EncodePlain,
                Avx2,
                LARGE,
                Some(1.0),
            ),
            (
                "Encode Stellar's policy, against a flat [21,10]",
                EncodePlain,
                Stellar,
                ALL,
                Some(1.6),
            ),
            ("Encode, above 256 shards", EncodePlain, Wide, ALL, None),
            (
                "Decode, the same shards lost each time: most of the data",
                DecodeMost,
                Flat,
                ALL,
                Some(1.2),
            ),
            (
                "Decode, the same shard lost each time: one",
                DecodeOne,
                Flat,
                ALL,
                Some(1.0),
            ),
            (
                "Decode, other shards lost each time, which counts the set-up",
                DecodeNew,
                Flat,
                ALL,
                None,
            ),
            (
                "Encode and commit, against `reed-solomon-simd`, `blake3` and `rs_merkle`",
                Shard,
                Flat,
                ALL,
                Some(2.5),
            ),
        ];
        let mean = |(name, op, family, totals, goal): (_, _, _, RangeInclusive<usize>, _)| {
            let outcomes = self
                .select(op, family)
                .filter(|outcome| totals.contains(&outcome.case.total));
            let ratio = geometric_mean(&outcomes.map(Outcome::ratio).collect::<Vec<_>>())?;
            Some(Summary { name, ratio, goal })
        };
        let worst = self.plain().map(Outcome::ratio).reduce(f64::min);
        let worst = worst.map(|ratio| Summary {
            name: "The worst single case",
            ratio,
            goal: Some(WORST_GOAL),
        });
        rows.into_iter().filter_map(mean).chain(worst).collect()
    }

    pub fn targets(&self) -> String {
        let mut table =
            "| Our speed over the fastest peer's | Measured | Goal |\n|---|--:|--:|\n".to_owned();
        for Summary { name, ratio, goal } in self.summaries() {
            let verdict = if goal.is_some_and(|goal| ratio < goal) {
                " (missed)"
            } else {
                ""
            };
            let goal = goal.map(|goal| format!("{goal:.2}")).unwrap_or_default();
            table += &format!("| {name} | {ratio:.2}{verdict} | {goal} |\n");
        }
        table
    }

    /// The outcomes that the goals and the manual are about.
    pub fn plain(&self) -> impl Iterator<Item = &Outcome> {
        self.outcomes
            .iter()
            .filter(|outcome| !outcome.case.op.is_padded())
    }

    pub fn select(&self, op: Op, family: Family) -> impl Iterator<Item = &Outcome> {
        self.outcomes
            .iter()
            .filter(move |outcome| (outcome.case.op, outcome.case.family) == (op, family))
    }
}

/// Our speed over the fastest peer's in a group of cases.
pub struct Summary {
    pub name: &'static str,
    pub ratio: f64,
    goal: Option<f64>,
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
