//! `mec ls`.

use std::ffi::OsString;
use std::path::PathBuf;

use monotone_erasure::archive::{Standing, Version};
use serde_json::{Value, json};

use super::job::Job;
use super::search::{Purpose, survey, unsearched, warn_of};
use crate::failure::{Failure, Outcome};
use crate::output::{self, count};

/// List the stored files in a folder, at sites or in a cluster
#[derive(Debug, clap::Args)]
#[command(
    after_help = "Example:\n  mec ls fragments\n  mec ls --sites sites.toml\n  \
    mec ls --client cluster/client.toml"
)]
pub(crate) struct Args {
    /// Folders to search for fragment files [default: the cluster]
    #[arg(value_name = "DIR")]
    paths: Vec<PathBuf>,
    /// A TOML file that maps nodes to folders or buckets
    #[arg(long, value_name = "FILE")]
    sites: Option<PathBuf>,
    /// List only the versions of this name; not for a cluster
    #[arg(long)]
    name: Option<OsString>,
    #[cfg(feature = "cluster")]
    #[command(flatten)]
    cluster: crate::commands::cluster::LsArgs,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl Args {
    pub(super) fn run(self) -> Outcome {
        if self.paths.is_empty() && self.sites.is_none() {
            #[cfg(feature = "cluster")]
            if self.name.is_none() {
                return self.cluster.run(self.json);
            }
            return Err(Failure::usage("give a folder of fragments, or --sites"));
        }
        let (sites, name) = (self.sites.as_deref(), self.name.as_deref());
        let survey = survey(&self.paths, sites, name, Purpose::Read, &Job::default())?;
        let versions = survey.versions();
        warn_of(&survey.unusable().collect::<Vec<_>>());
        if self.json {
            output::json(&json!({ "files": versions.iter().map(to_json).collect::<Value>() }))?;
        } else {
            versions.iter().try_for_each(|it| output::print(line(it)))?;
        }
        match unsearched(&survey) {
            0 => Ok(()),
            places => Err(Failure::io(format_args!(
                "{} could not be searched, and may hold more",
                count(places, "place")
            ))),
        }
    }
}

fn line(version: &Version) -> String {
    let or_dash = |text: Option<String>| text.unwrap_or_else(|| "-".to_owned());
    let line = format!(
        "{:64}  {:>11}  {:20}  {}",
        or_dash(version.id().map(|id| id.to_string())),
        or_dash(version.file_len().map(|len| output::size(len).to_string())),
        or_dash(version.date().map(|date| date.to_string())),
        output::name(version.name()),
    );
    let remarks = [
        version.is_folder().then_some("folder"),
        (version.standing() != Standing::Current).then(|| standing(version)),
        (!version.has_enough_fragments()).then_some("too few fragments"),
    ];
    match remarks.into_iter().flatten().collect::<Vec<_>>().join(", ") {
        remarks if remarks.is_empty() => line,
        remarks => format!("{line}  ({remarks})"),
    }
}

fn standing(version: &Version) -> &'static str {
    match version.standing() {
        Standing::Current => "current",
        Standing::Replaced => "replaced",
        Standing::Unfinished => "unfinished",
        _ => "in doubt",
    }
}

fn to_json(version: &Version) -> Value {
    json!({
        "name": version.name().to_string_lossy(),
        "id": version.id().map(|id| id.to_string()),
        "length": version.file_len().map(|len| len.to_string()),
        "date": version.date().map(|date| date.to_string()),
        "folder": version.is_folder(),
        "standing": standing(version),
        "enough_fragments": version.has_enough_fragments(),
    })
}
