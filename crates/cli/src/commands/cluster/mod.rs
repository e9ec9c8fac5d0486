//! The commands that set up, run and use a cluster.

mod client;
mod config;
mod demo;
mod get;
mod init;
mod keygen;
mod ls;
mod node;
mod put;
mod status;

use monotone_erasure::node::{Error, ErrorKind};

pub(super) use self::demo::demo;
pub(super) use self::ls::Args as LsArgs;
use crate::failure::{Failure, Outcome};

#[derive(Debug, clap::Subcommand)]
pub(crate) enum Command {
    /// Set up a cluster of storage servers
    #[command(subcommand, after_help = init::EXAMPLE)]
    Cluster(ClusterCommand),
    Keygen(keygen::Args),
    Node(node::Args),
    Put(put::Args),
    Get(get::Args),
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
