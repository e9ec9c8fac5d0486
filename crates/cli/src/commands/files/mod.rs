//! `mec encode`, `decode`, `verify` and `repair`.

mod decode;
mod encode;
mod job;
mod repair;
mod search;
pub(super) mod sizes;
mod verify;

pub(super) use job::{Job, backend, on_signal};

use crate::failure::Outcome;

#[derive(Debug, clap::Subcommand)]
pub(crate) enum Command {
    Encode(Box<encode::Args>),
    Decode(decode::Args),
    Verify(verify::Args),
    Repair(repair::Args),
}

impl Command {
    pub(crate) fn run(self) -> Outcome {
        match self {
            Self::Encode(args) => args.run(),
            Self::Decode(args) => args.run(),
            Self::Verify(args) => args.run(),
            Self::Repair(args) => args.run(),
        }
    }
}
