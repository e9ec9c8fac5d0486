//! The large planning cases, which the conformance run checks and the benchmark times.

use std::path::Path;

use anyhow::{Context, Result, anyhow, ensure};
use monotone_erasure::import;
use monotone_erasure::mbf::{BigRational, Formula};
use monotone_erasure::plan::{Plan, Planner};
use num_traits::ToPrimitive;
use serde::Deserialize;

pub(crate) struct Case {
    pub(crate) name: String,
    pub(crate) policy: Formula,
    pub(crate) planner: Planner,
    pub(crate) expected: Expected,
}

pub(crate) enum Expected {
    /// This optimum, proved.
    Exactly(BigRational),
    /// Within 1% of this optimum.
    Near(BigRational),
    /// Within so many symbols, at most 0.1% above what a divisor search found, if it found anything.
    Searched(usize, Option<f64>),
}

impl Case {
    pub(crate) fn judge(&self, plan: &Plan) -> Result<()> {
        let (expansion, bound) = (plan.expansion(), plan.lower_bound());
        ensure!(bound <= expansion, "the bound {bound} is above {expansion}");
        match &self.expected {
            Expected::Exactly(optimum) => {
                ensure!(expansion == optimum, "{expansion} instead of {optimum}");
                ensure!(plan.is_optimal(), "the bound is only {bound}");
            }
            Expected::Near(optimum) => {
                let ratio = float(expansion) / float(optimum);
                ensure!(
                    (1.0 - 1e-6..=1.01).contains(&ratio),
                    "{expansion} for {optimum}"
                );
                ensure!(
                    float(bound) <= float(optimum) + 1e-6,
                    "a false bound, {bound}"
                );
            }
            Expected::Searched(limit, searched) => {
                let symbols = plan.widest_gate();
                ensure!(symbols <= (*limit).into(), "{symbols} symbols");
                let is_close = searched.is_none_or(|searched| float(expansion) <= searched * 1.001);
                ensure!(is_close, "{:.4} against {searched:?}", float(expansion));
            }
        }
        Ok(())
    }
}

pub(crate) fn float(number: &BigRational) -> f64 {
    number.to_f64().unwrap_or(f64::NAN)
}

pub(crate) fn rational(text: &str) -> Result<BigRational> {
    text.parse().map_err(|_| anyhow!("{text} is no fraction"))
}

/// Each policy of `large.jsonl`, and its kernels.
pub(crate) fn large(folder: &Path) -> Result<Vec<Case>> {
    #[derive(Deserialize)]
    struct Row {
        name: String,
        repeats: bool,
        optimum: String,
        kernel_optimum: String,
        policy: Formula,
    }
    let mut cases = Vec::new();
    for line in read(&folder.join("vectors/large.jsonl"))?.lines() {
        let row: Row = serde_json::from_str(line)?;
        let expect = if row.repeats {
            Expected::Near
        } else {
            Expected::Exactly
        };
        let optima = [rational(&row.optimum)?, rational(&row.kernel_optimum)?];
        cases.extend(with_kernels(&row.name, row.policy, optima.map(expect)));
    }
    Ok(cases)
}

/// Each `select` policy of the corpus, and its kernels. Their nodes repeat, in grids and layers.
pub(crate) fn selections(folder: &Path) -> Result<Vec<Case>> {
    let mut cases = Vec::new();
    for row in table(folder, "expected-trees.tsv")? {
        let file = cell(&row, "file")?;
        if file.starts_with("select-") {
            let optima = [
                rational(cell(&row, "optimum")?)?,
                rational(cell(&row, "kernel_optimum")?)?,
            ];
            cases.extend(with_kernels(
                file,
                load(folder, file)?,
                optima.map(Expected::Exactly),
            ));
        }
    }
    Ok(cases)
}

/// The kernels of each stake list, at each limit on symbols.
pub(crate) fn stakes(folder: &Path) -> Result<Vec<Case>> {
    let mut cases = Vec::new();
    for row in table(folder, "expected-stake.tsv")? {
        let file = cell(&row, "file")?;
        let kernels = load(folder, file)?.dual();
        for (heading, searched) in &row {
            let Some(limit) = heading.strip_prefix("searched_") else {
                continue;
            };
            let limit = limit.parse()?;
            let searched = (searched != "none").then(|| searched.parse()).transpose()?;
            cases.push(Case {
                name: format!("{file} at {limit}"),
                policy: kernels.clone(),
                planner: Planner::new().max_symbols(limit),
                expected: Expected::Searched(limit, searched),
            });
        }
    }
    Ok(cases)
}

fn with_kernels(name: &str, policy: Formula, [own, kernels]: [Expected; 2]) -> [Case; 2] {
    let case = |name, policy, expected| Case {
        name,
        policy,
        planner: Planner::new(),
        expected,
    };
    let dual = policy.dual();
    [
        case(name.to_owned(), policy, own),
        case(format!("{name}, kernels"), dual, kernels),
    ]
}

fn load(folder: &Path, file: &str) -> Result<Formula> {
    let bytes = std::fs::read(folder.join("corpus").join(file)).context(file.to_owned())?;
    Ok(import::read(&bytes, &import::Options::default())?.into_formula())
}

/// Each row as its headings and cells.
fn table(folder: &Path, file: &str) -> Result<Vec<Vec<(String, String)>>> {
    let text = read(&folder.join("corpus").join(file))?;
    let mut lines = text.lines().map(|line| line.split('\t').map(str::to_owned));
    let headings = lines.next().context("the table is empty")?;
    Ok(lines
        .map(|cells| headings.clone().zip(cells).collect())
        .collect())
}

fn cell<'a>(row: &'a [(String, String)], heading: &str) -> Result<&'a str> {
    let cell = row.iter().find(|(name, _)| name == heading);
    Ok(&cell.with_context(|| format!("no column {heading}"))?.1)
}

fn read(path: &Path) -> Result<String> {
    std::fs::read_to_string(path).with_context(|| format!("in {}", path.display()))
}
