//! `mec repair`.

use std::collections::HashSet;
use std::path::PathBuf;

use monotone_erasure::archive::{Error, ErrorKind, Repair, StoredFile};
use monotone_erasure::mbf;

use super::job::{Job, with_help};
use super::search::{Purpose, SearchOptions, require_any, require_folder, ruins, warn_of};
use super::verify::title;
use crate::failure::{Failure, Outcome};
use crate::output::{self, count};

/// Write missing and damaged fragments again, as they first were
#[derive(Debug, clap::Args)]
#[command(
    after_help = "Example:\n  mec repair fragments\n  mec repair --sites sites.toml --node usb"
)]
pub(crate) struct Args {
    /// The folder that holds the nodes' folders
    #[arg(value_name = "DIR", required_unless_present = "sites")]
    folder: Option<PathBuf>,
    #[command(flatten)]
    search: SearchOptions,
    /// Rebuild only this node, from its group where it has one, and verify nothing else
    #[arg(long, value_name = "NAME")]
    node: Option<String>,
}

impl Args {
    pub(super) fn run(self) -> Outcome {
        require_folder(self.folder.as_deref())?;
        let job = Job::interruptible()?;
        let survey = self
            .search
            .survey(self.folder.as_slice(), Purpose::Write, &job)?;
        let mut inventory = survey.inventory(self.search.id(&survey)?);
        let (mut failures, mut tried, mut moved) = (Vec::new(), 0, HashSet::new());
        let mut warned = HashSet::new();
        for file in &inventory.files {
            let total = file.manifest().content().file_len();
            let repair = job.show("repairing", Some(total), || match &self.node {
                Some(node) => file.repair_node(node),
                None => Some(file.repair()),
            });
            let Some(repair) = repair else { continue };
            tried += 1;
            let warning = |error| format!("{}: {}", file.name().display(), with_help(error));
            // Versions in doubt all fail with the same list.
            let warnings = repair.failures.iter().map(warning);
            warn_of(&Vec::from_iter(
                warnings.filter(|it| warned.insert(it.clone())),
            ));
            output::print(report(file, &repair))?;
            moved.extend(repair.set_aside.iter().map(|(from, _)| from.clone()));
            failures.extend(repair.failures.first().map(Error::kind));
        }
        (inventory.strays).retain(|stray| !moved.contains(stray.place()));
        warn_of(&inventory.strays);
        require_any(&inventory)?;
        if let Some(node) = self.node.as_ref().filter(|_| tried == 0) {
            return Err(Failure::usage(format_args!(
                "no stored file has a fragment at a node {}; {} has them at {}",
                mbf::quote(node),
                inventory.files[0].name().display(),
                mbf::list(inventory.files[0].manifest().layout().nodes())
            )));
        }
        let message = format!(
            "could not repair {} of {}",
            failures.len(),
            count(tried, "file")
        );
        match ruins(&inventory.strays) {
            _ if failures.contains(&ErrorKind::Damaged) => Err(Failure::damaged(message)),
            _ if failures.contains(&ErrorKind::Io) => Err(Failure::io(message)),
            _ if !failures.is_empty() => Err(Failure::usage(message)),
            0 => Ok(()),
            ruins => Err(Failure::damaged(format_args!(
                "{} cannot be read or repaired",
                count(ruins, "fragment file")
            ))),
        }
    }
}

/// What was done to a file.
fn report(file: &StoredFile<'_>, repair: &Repair) -> String {
    let verdict = match (repair.failures.is_empty(), repair.written.is_empty()) {
        (true, true) => "intact",
        (true, false) => "repaired",
        (false, true) => "not repaired",
        (false, false) => "partly repaired",
    };
    let mut lines = vec![format!("{}: {verdict}", title(file))];
    lines.extend(
        repair
            .set_aside
            .iter()
            .map(|(from, to)| format!("moved the stray {from} to {to}")),
    );
    lines.extend(repair.written.iter().map(|place| format!("wrote {place}")));
    lines.join("\n  ")
}
