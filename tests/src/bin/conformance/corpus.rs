//! Every real file of the corpus, imported and held against its expected values.
//!
//! The expansions of stake lists are the `plans` suite's.

use std::collections::{BTreeSet, HashMap};
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use monotone_erasure::import::{self, Options, Setting};
use monotone_erasure::mbf::{BigRational, Formula, Term};
use monotone_erasure::plan;
use num_traits::Zero;

use crate::report::Report;

/// A row of a table of expectations, by heading.
type Row = HashMap<String, String>;
type Check = fn(&[u8], &Row) -> Result<()>;

const TABLES: [(&str, Check); 2] = [
    ("expected-trees.tsv", check_tree),
    ("expected-stake.tsv", check_stake),
];

pub(crate) fn run(folder: &Path, report: &mut Report) -> Result<()> {
    let corpus = folder.join("corpus");
    let mut uncovered = samples(&corpus)?;
    for (table, check) in TABLES {
        for row in rows(&corpus.join(table)).with_context(|| format!("in {table}"))? {
            let file = field(&row, "file")?;
            uncovered.remove(file);
            let bytes = std::fs::read(corpus.join(file)).context("cannot read it");
            report.case(file, bytes.and_then(|bytes| check(&bytes, &row)));
        }
    }
    for file in uncovered {
        report.case(
            file,
            Err(anyhow::anyhow!("no table of expectations lists it")),
        );
    }
    Ok(())
}

/// The files of the corpus, but for those that describe it.
fn samples(corpus: &Path) -> Result<BTreeSet<String>> {
    let mut names = BTreeSet::new();
    let entries = corpus.read_dir();
    for entry in entries.with_context(|| format!("in {}", corpus.display()))? {
        let name = entry?.file_name().to_string_lossy().into_owned();
        let is_table = TABLES.iter().any(|(table, _)| *table == name);
        if !is_table && name != "SOURCES.tsv" && !name.ends_with(".md") {
            names.insert(name);
        }
    }
    Ok(names)
}

fn rows(path: &Path) -> Result<Vec<Row>> {
    let text = std::fs::read_to_string(path)?;
    let mut lines = text.lines().filter(|line| !line.is_empty());
    let header = lines.next().context("there is no header")?;
    let cells = |line: &str| line.split('\t').map(str::to_owned).collect::<Vec<_>>();
    let row = |line| cells(header).into_iter().zip(cells(line)).collect();
    Ok(lines.map(row).collect())
}

fn field<'a>(row: &'a Row, heading: &str) -> Result<&'a str> {
    let value = row.get(heading).map(String::as_str);
    value.with_context(|| format!("the row has no {heading}"))
}

fn check_count(row: &Row, heading: &str, found: usize) -> Result<()> {
    let expected: usize = field(row, heading)?.parse()?;
    ensure!(found == expected, "{heading} is {found}, not {expected}");
    Ok(())
}

/// Imports a file, and checks that what `mec fmt` would print of it reads back.
fn import(bytes: &[u8], options: &Options) -> Result<Formula> {
    let policy = import::read(bytes, options)?.into_formula();
    let reread = import::read(format!("{policy:#}").as_bytes(), &Options::default())?;
    ensure!(
        *reread.formula() == policy,
        "its printed form reads back changed"
    );
    Ok(policy)
}

fn check_tree(bytes: &[u8], row: &Row) -> Result<()> {
    if field(row, "nodes")? == "refused" {
        return check_needs_a_node(bytes);
    }
    let policy = import(bytes, &Options::default())?;
    check_count(row, "nodes", policy.nodes().len())?;
    for (heading, formula) in [("kernel_optimum", policy.dual()), ("optimum", policy)] {
        let expected: BigRational = field(row, heading)?.parse()?;
        let found = plan::plan(&formula)?.expansion().clone();
        ensure!(found == expected, "{heading} is {found}, not {expected}");
    }
    Ok(())
}

/// The list has no top tier, and one node's view can be had instead.
fn check_needs_a_node(bytes: &[u8]) -> Result<()> {
    let Err(error) = import::read(bytes, &Options::default()) else {
        bail!("it was accepted");
    };
    ensure!(error.setting() == Some(Setting::Node), "{error}");
    let nodes: Vec<serde_json::Value> = serde_json::from_slice(bytes)?;
    let has_set = |node: &&serde_json::Value| node["quorumSet"]["validators"][0].is_string();
    let node = nodes.iter().find(has_set).context("no node has a set")?;
    let mut options = Options::default();
    options.node = node["publicKey"].as_str().map(str::to_owned);
    let view = import(bytes, &options)?;
    let found = view
        .gates()
        .last()
        .context("no gate")?
        .threshold()
        .to_string();
    let expected = node["quorumSet"]["threshold"].to_string();
    ensure!(found == expected, "the view needs {found}, not {expected}");
    Ok(())
}

fn check_stake(bytes: &[u8], row: &Row) -> Result<()> {
    let policy = import(bytes, &Options::default())?;
    let Term::Gate(root) = policy.root() else {
        bail!("it is a single node");
    };
    check_count(row, "rows", policy.nodes().len())?;
    let with_stake = root.children().filter(|(_, stake)| !stake.is_zero());
    check_count(row, "with_stake", with_stake.count())?;
    let least = root.total() * 2_u32 / 3_u32 + 1_u32;
    ensure!(
        *root.threshold() == least,
        "its threshold is not just over 2/3"
    );
    Ok(())
}
