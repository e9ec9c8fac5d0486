//! `mec rm`.

use std::ffi::OsString;
use std::path::PathBuf;

use monotone_erasure::mbf;

use super::job::Job;
use super::search::{Purpose, require_folder, survey, unsearched, warn_of};
use crate::failure::{Failure, Outcome};
use crate::output::{self, count};

/// Delete every version of a stored file
#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  mec rm fragments --name photo.jpg")]
pub(crate) struct Args {
    /// The folder that holds the nodes' folders
    #[arg(value_name = "DIR", required_unless_present = "sites")]
    folder: Option<PathBuf>,
    /// A TOML file that maps nodes to folders or buckets
    #[arg(long, value_name = "FILE")]
    sites: Option<PathBuf>,
    /// The name that it is stored under, as mec ls shows it
    #[arg(long)]
    name: OsString,
}

impl Args {
    pub(super) fn run(self) -> Outcome {
        require_folder(self.folder.as_deref())?;
        let (job, paths) = (Job::interruptible()?, self.folder.as_slice());
        let survey = survey(
            paths,
            self.sites.as_deref(),
            Some(&self.name),
            Purpose::Read,
            &job,
        )?;
        let removal = survey.remove(&self.name)?;
        let kept = |place: &String| format!("kept {place}, which is a copy, a draft or unreadable");
        warn_of(&removal.kept.iter().map(kept).collect::<Vec<_>>());
        warn_of(&removal.failures);
        if !removal.unreached.is_empty() {
            output::warn(format_args!(
                "fragments may remain at {}; run this again when their sites can be reached",
                mbf::list(&removal.unreached)
            ));
        }
        let removed = count(removal.removed.len(), "fragment file");
        output::print(format_args!(
            "{}: deleted {removed}",
            output::name(&self.name)
        ))?;
        match (removal.failures.len(), unsearched(&survey)) {
            (0, 0) => Ok(()),
            (0, places) => Err(Failure::io(format_args!(
                "{} could not be searched, and may hold more of it",
                count(places, "place")
            ))),
            (failures, _) => Err(Failure::io(format_args!(
                "{} could not be deleted",
                count(failures, "fragment file")
            ))),
        }
    }
}
