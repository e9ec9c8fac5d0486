//! `mec plan`.

mod alternatives;
mod matrix;
mod options;
mod repair;
mod report;
mod svg;
mod tree;

use std::path::PathBuf;

use monotone_erasure::plan::{Comparison, Planner};

use crate::failure::{Failure, Outcome};
use crate::output;
use crate::policy::{self, PolicyOptions};
pub(crate) use options::PlanOptions;
use report::Report;

/// Show who stores what under a policy, and that nothing stores less
#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  \
    mec plan '2 of (aws, gcp, 2 of (nas, usb, tape))'\n  \
    mec plan stake.csv --kernel --max-symbols 256")]
pub(crate) struct Args {
    #[arg(help = policy::HELP)]
    policy: String,
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// List every node, however many there are
    #[arg(long)]
    all: bool,
    /// Print the plan's generator matrix instead, with the node of each column
    #[arg(long, value_name = "KIND", num_args = 0..=1, require_equals = true)]
    #[arg(default_missing_value = "paper")]
    matrix: Option<matrix::Kind>,
    /// Also draw the plan as a picture; - prints the picture alone
    #[arg(long, value_name = "FILE", conflicts_with = "matrix")]
    svg: Option<PathBuf>,
    /// Overwrite the picture's file
    #[arg(long, requires = "svg")]
    force: bool,
    #[command(flatten)]
    options: PlanOptions,
    #[command(flatten)]
    import: PolicyOptions,
}

impl Args {
    pub(crate) fn run(self) -> Outcome {
        if self.json && self.svg.as_ref().is_some_and(|path| path == "-") {
            return Err(Failure::usage(
                "--json and --svg - cannot share standard output",
            ));
        }
        let plan = self.options.plan(&self.import.load(&self.policy)?)?;
        if let Some(kind) = self.matrix {
            return matrix::print(&plan, kind, self.json);
        }
        if plan.widest_gate() > Planner::MAX_SYMBOLS.into() {
            output::warn(format_args!(
                "this layout cannot be coded: a gate has {} symbols, and the most is {}; \
                --method auto always gives one that can",
                plan.widest_gate(),
                Planner::MAX_SYMBOLS
            ));
        }
        let report = Report {
            comparison: &Comparison::of(&plan),
            flat: self.options.planner()?.flat_alternative(&plan),
            plan: &plan,
            is_for_kernels: self.options.is_for_kernels(),
            is_method_forced: self.options.is_method_forced(),
            lists_all: self.all,
        };
        if let Some(path) = &self.svg {
            let picture = svg::render(&plan, report.comparison, report.is_for_kernels);
            svg::save(&picture, path, self.force)?;
            if path == "-" {
                return Ok(());
            }
        }
        match self.json {
            true => output::json(&report.to_json()),
            false => output::print(report),
        }
    }
}
