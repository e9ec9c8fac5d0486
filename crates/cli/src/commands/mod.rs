//! The subcommands.

mod check;
#[cfg(feature = "cluster")]
mod cluster;
mod completions;
mod demo;
mod files;
mod fmt;
mod node_list;
mod plan;
mod simulate;
mod stellar;

use clap::CommandFactory;

use crate::failure::Outcome;

const AFTER_HELP: &str = "\
Example:
  mec encode photo.jpg --policy '2 of (aws, gcp, 2 of (nas, usb, tape))' -o fragments
  mec decode fragments -o restored.jpg

Exit codes: 0 done, 1 the data is damaged or short of fragments, 2 bad usage or input,
3 an I/O or network failure.";

/// Erasure coding for any trust policy, with the least storage.
#[derive(Debug, clap::Parser)]
#[command(name = "mec", bin_name = "mec", version, after_help = AFTER_HELP, max_term_width = 100)]
pub(crate) struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Debug, clap::Subcommand)]
enum Command {
    Demo(demo::Args),
    Plan(plan::Args),
    Check(check::Args),
    Fmt(fmt::Args),
    #[command(flatten)]
    Files(files::Command),
    Simulate(simulate::Args),
    #[cfg(feature = "cluster")]
    #[command(flatten)]
    Cluster(cluster::Command),
    Completions(completions::Args),
}

impl Cli {
    pub(crate) fn run(self) -> Outcome {
        match self.command {
            Command::Demo(args) => args.run(),
            Command::Plan(args) => args.run(),
            Command::Check(args) => args.run(),
            Command::Fmt(args) => args.run(),
            Command::Files(command) => command.run(),
            Command::Simulate(args) => args.run(),
            #[cfg(feature = "cluster")]
            Command::Cluster(command) => command.run(),
            Command::Completions(args) => args.run(Self::command()),
        }
    }
}
