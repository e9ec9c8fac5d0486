//! The commands that set up, run and use a cluster.

mod client;
mod demo;
mod get;
mod init;
mod keygen;
mod ls;
mod node;
mod put;
mod status;

use std::path::Path;

use monotone_erasure::node::{Config, Error, ErrorKind};

pub(super) use self::demo::demo;
use crate::failure::{Failure, Outcome};
use crate::output;

#[derive(Debug, clap::Subcommand)]
pub(crate) enum Command {
    /// Set up a cluster of storage servers
    #[command(subcommand, after_help = init::EXAMPLE)]
    Cluster(ClusterCommand),
    Keygen(keygen::Args),
    Node(node::Args),
    Put(put::Args),
    Get(get::Args),
    Ls(ls::Args),
    Status(status::Args),
}

#[derive(Debug, clap::Subcommand)]
pub(crate) enum ClusterCommand {
    Init(Box<init::Args>),
}

impl Command {
    pub(crate) fn run(self) -> Outcome {
        match self {
            Self::Cluster(ClusterCommand::Init(args)) => args.run(),
            Self::Keygen(args) => args.run(),
            Self::Node(args) => args.run(),
            Self::Put(args) => args.run(),
            Self::Get(args) => args.run(),
            Self::Ls(args) => args.run(),
            Self::Status(args) => args.run(),
        }
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        match (&error, error.kind()) {
            (Error::Exists(_), _) => Self::usage(format_args!("{error}; --force replaces it")),
            (_, ErrorKind::Input) => Self::usage(error),
            (_, ErrorKind::Damaged) => Self::damaged(error),
            _ => Self::io(error),
        }
    }
}

/// Reads a `node.toml` or a `client.toml`, and warns if its key is open to others.
fn load_config(path: &Path) -> Outcome<Config> {
    let config = Config::load(path)?;
    if config.is_exposed() {
        let path = path.display();
        output::warn(format_args!(
            "other users have access to the private key in {path}; run: chmod 600 {path}"
        ));
    }
    Ok(config)
}
