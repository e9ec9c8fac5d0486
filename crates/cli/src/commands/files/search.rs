//! The flags that say where fragments are and which file is meant.

use std::ffi::{OsStr, OsString};
use std::io;
use std::path::{Path, PathBuf};

use monotone_erasure::archive::{Error, FileId, IdPrefix, Inventory, Search, Sites, Stray, Survey};

use super::job::Job;
use crate::failure::{Failure, Outcome};
use crate::output;

/// How many warnings of one kind are shown.
const SHOWN: usize = 30;

/// What a command does at the sites.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    Read,
    /// Reading with no word of what may be harmless.
    ReadQuietly,
    Write,
}

#[derive(Debug, clap::Args)]
pub(super) struct SearchOptions {
    /// A TOML file that maps nodes to folders or buckets
    #[arg(long, value_name = "FILE")]
    sites: Option<PathBuf>,
    /// Take only the file with this id, which encode and b3sum print. Its first 12 digits choose a
    /// file; only all 64 check fragments that you do not trust
    #[arg(long)]
    id: Option<IdPrefix>,
    /// Look only at fragments of a file with this name
    #[arg(long)]
    name: Option<OsString>,
}

impl SearchOptions {
    pub(super) fn survey(&self, paths: &[PathBuf], purpose: Purpose, job: &Job) -> Outcome<Survey> {
        survey(
            paths,
            self.sites.as_deref(),
            self.name.as_deref(),
            purpose,
            job,
        )
    }

    /// The id that `--id` stands for.
    pub(super) fn id(&self, survey: &Survey) -> Outcome<Option<FileId>> {
        Ok(self.id.as_ref().map(|id| survey.resolve(id)).transpose()?)
    }

    pub(super) fn has_short_id(&self) -> bool {
        self.id.as_ref().is_some_and(|id| id.whole().is_none())
    }
}

/// Searches, and warns of the places that could not be searched.
pub(super) fn survey(
    paths: &[PathBuf],
    sites: Option<&Path>,
    name: Option<&OsStr>,
    purpose: Purpose,
    job: &Job,
) -> Outcome<Survey> {
    if paths.iter().any(|path| path.as_os_str() == "-") {
        return Err(Failure::usage(
            "fragments cannot come from standard input; save them as files",
        ));
    }
    let mut search = paths.iter().fold(Search::new(), Search::path);
    if let Some(path) = sites {
        search = search.sites(load_sites(path, purpose)?);
    }
    if let Some(name) = name {
        search = search.name(name);
    }
    let survey = search.run(&job.options()?).map_err(|error| match error {
        Error::NotFound(why) => {
            Failure::damaged(format_args!("{why}\nhelp: mec ls lists the names"))
        }
        error => error.into(),
    })?;
    warn_of(survey.problems());
    Ok(survey)
}

/// Refuses a file where the folder above the nodes' folders is needed.
pub(super) fn require_folder(path: Option<&Path>) -> Outcome {
    match path.filter(|path| path.is_file()) {
        Some(file) => Err(Failure::usage(format_args!(
            "{} is a file; give the folder that holds the nodes' folders",
            file.display()
        ))),
        None => Ok(()),
    }
}

/// Reads a sites file. Fragments that are meant for another disk must not land on this one unnoticed.
pub(super) fn load_sites(path: &Path, purpose: Purpose) -> Outcome<Sites> {
    let sites = Sites::load(path)?;
    if purpose == Purpose::Write {
        (sites.check_folders())
            .map_err(|why| Failure::usage(format_args!("{}: {why}", path.display())))?;
    }
    if let Some(warning) = sites.warning() {
        output::warn(format_args!("{}: {warning}", path.display()));
    }
    let warning = |folder: &Path| {
        format!(
            "the site {} does not exist, and would be made if written to; is its disk mounted?",
            folder.display()
        )
    };
    warn_of(&sites.missing_folders().map(warning).collect::<Vec<_>>());
    let warning = |folder: &Path| {
        format!(
            "the site {} is empty, unlike others; is its disk mounted?",
            folder.display()
        )
    };
    if purpose != Purpose::ReadQuietly {
        warn_of(&sites.empty_folders().map(warning).collect::<Vec<_>>());
    }
    Ok(sites)
}

pub(super) fn warn_of(things: &[impl std::fmt::Display]) {
    things.iter().take(SHOWN).for_each(output::warn);
    if things.len() > SHOWN {
        output::warn(format_args!("and {} more like these", things.len() - SHOWN));
    }
}

/// Fails if there is nothing to verify or repair.
pub(super) fn require_any(inventory: &Inventory<'_>) -> Outcome {
    inventory
        .require_any()
        .map_err(|error| match ruins(&inventory.strays) {
            0 => error.into(),
            _ => Failure::damaged(format_args!(
                "{error}\nhelp: mec decode --salvage writes what is left, if anything"
            )),
        })
}

/// How many of the strays may be all that is left of some file.
pub(super) fn ruins(strays: &[Stray]) -> usize {
    strays.iter().filter(|stray| stray.is_damage()).count()
}

/// How many places may hold fragments that the search did not see.
pub(super) fn unsearched(survey: &Survey) -> usize {
    let is_harmless =
        |problem: &Error| matches!(problem, Error::Io { error, .. } if is_loop(error));
    survey
        .problems()
        .iter()
        .filter(|problem| !is_harmless(problem))
        .count()
}

/// Whether a link leads back to itself, so that nothing can lie behind it.
#[cfg(unix)]
fn is_loop(error: &io::Error) -> bool {
    error.raw_os_error() == Some(rustix::io::Errno::LOOP.raw_os_error())
}

#[cfg(not(unix))]
fn is_loop(_: &io::Error) -> bool {
    false
}
