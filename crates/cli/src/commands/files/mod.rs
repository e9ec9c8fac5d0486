//! `mec encode`, `decode`, `verify`, `repair`, `ls` and `rm`.

mod decode;
mod encode;
mod job;
mod ls;
mod repair;
mod rm;
mod search;
mod signals;
pub(super) mod sizes;
mod verify;

pub(super) use job::{Job, backend};
pub(super) use signals::on_signal;

use crate::failure::Outcome;

#[derive(Debug, clap::Subcommand)]
pub(crate) enum Command {
    Encode(Box<encode::Args>),
    Decode(decode::Args),
    Verify(verify::Args),
    Repair(repair::Args),
    Ls(ls::Args),
    Rm(rm::Args),
}

impl Command {
    pub(crate) fn run(self) -> Outcome {
        match self {
            Self::Encode(args) => args.run(),
            Self::Decode(args) => args.run(),
            Self::Verify(args) => args.run(),
            Self::Repair(args) => args.run(),
            Self::Ls(args) => args.run(),
            Self::Rm(args) => args.run(),
        }
    }
}
