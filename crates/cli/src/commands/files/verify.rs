//! `mec verify`.

use std::ops::Range;
use std::path::PathBuf;

use monotone_erasure::archive::{FragmentHealth, Health, State, StoredFile, Stray};
use monotone_erasure::mbf::{self, quote};
use serde_json::{Value, json};

use super::job::Job;
use super::search::{Purpose, SearchOptions, require_any, ruins, unsearched, warn_of};
use crate::failure::{Failure, Outcome};
use crate::output::{self, count};

/// How many runs of stripes a line shows.
const SHOWN: usize = 12;

/// Report what is missing or damaged, and how few more losses would be fatal
#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  mec verify fragments || mec repair fragments")]
pub(crate) struct Args {
    /// Fragment files, or folders to search for them
    #[arg(value_name = "PATH", required_unless_present = "sites")]
    paths: Vec<PathBuf>,
    #[command(flatten)]
    search: SearchOptions,
    /// Print the report as JSON
    #[arg(long)]
    json: bool,
    /// Print only what is wrong
    #[arg(long, short, conflicts_with = "json")]
    quiet: bool,
}

impl Args {
    pub(super) fn run(self) -> Outcome {
        let job = Job::default();
        let purpose = if self.quiet {
            Purpose::ReadQuietly
        } else {
            Purpose::Read
        };
        let survey = self.search.survey(&self.paths, purpose, &job)?;
        let inventory = survey.inventory(self.search.id(&survey)?);
        let (mut reports, mut unhealthy, mut in_doubt) = (Vec::new(), 0, 0);
        for file in &inventory.files {
            let len = file.manifest().content().file_len();
            let health = job.show("verifying", Some(len), || file.verify());
            unhealthy += usize::from(!health.is_intact());
            if file.require_current().is_err() {
                in_doubt += 1;
                output::warn(format_args!(
                    "{}: another version of this name may be the current one",
                    title(file)
                ));
            }
            match self.json {
                true => reports.push(file_json(file, &health)),
                false if self.quiet && health.is_intact() => {}
                false => output::print(report(file, &health))?,
            }
        }
        let (ruins, unsearched) = (ruins(&inventory.strays), unsearched(&survey));
        if self.json {
            output::json(&json!({
                "intact": unhealthy + in_doubt + ruins + unsearched == 0 && !reports.is_empty(),
                "files": reports,
                "strays": inventory.strays.iter().map(stray_json).collect::<Value>(),
                "problems": survey.problems().iter().map(ToString::to_string).collect::<Value>(),
            }))?;
        }
        let is_shown =
            |stray: &&Stray| !self.quiet || stray.is_damage() || inventory.files.is_empty();
        warn_of(&inventory.strays.iter().filter(is_shown).collect::<Vec<_>>());
        require_any(&inventory)?;
        let files = count(inventory.files.len(), "file");
        match (unhealthy, ruins) {
            _ if in_doubt > 0 => Err(Failure::damaged(
                "it is in doubt which version counts\nhelp: mec ls shows them, and mec repair --id chooses one",
            )),
            (0, 0) if unsearched == 0 => Ok(()),
            (0, 0) => Err(Failure::io(format_args!(
                "{} could not be searched, and may hold damage",
                count(unsearched, "place")
            ))),
            (0, _) => Err(Failure::damaged(format_args!(
                "{} cannot be read",
                count(ruins, "fragment file")
            ))),
            _ => Err(Failure::damaged(format_args!(
                "fragments are missing or damaged in {unhealthy} of {files}"
            ))),
        }
    }
}

/// A stored file's name, size and id, on one line.
pub(super) fn title(file: &StoredFile<'_>) -> String {
    let size = output::size(file.manifest().content().file_len());
    let name = output::name(file.name());
    format!("{name} ({size}, {})", file.id())
}

fn report(file: &StoredFile<'_>, health: &Health) -> String {
    let mut lines = vec![format!("{}: {}", title(file), verdict(health))];
    lines.extend(health.fragments.iter().filter_map(finding));
    let intact = health
        .fragments
        .iter()
        .filter(|fragment| fragment.state == State::Intact);
    let intact = format!(
        "{} of {} intact",
        intact.count(),
        count(health.fragments.len(), "fragment")
    );
    let is_damaged = |fragment: &FragmentHealth| fragment.state == State::Damaged;
    lines.push(match &health.loss {
        Some(loss)
            if health.lost_stripes.first()
                == Some(&(0..file.manifest().content().stripe_count())) =>
        {
            format!("{intact}; {loss}")
        }
        Some(loss) => format!(
            "{intact}; {} cannot be rebuilt; {loss}",
            stripes(&health.lost_stripes)
        ),
        None if health.fatal_loss.is_empty() && health.fragments.iter().any(is_damaged) => {
            format!(
                "{intact}; it can be rebuilt only with the help of damaged ones, so repair it now"
            )
        }
        None if health.fatal_loss.is_empty() => {
            format!("{intact}; only strays or copies under other names complete it")
        }
        None => format!(
            "{intact}; losing {}{} could be fatal, such as {}",
            count(health.fatal_loss.len(), "more node"),
            if health.fatal_loss_is_least {
                ""
            } else {
                " or perhaps fewer"
            },
            mbf::list(&health.fatal_loss),
        ),
    });
    lines.join("\n  ")
}

fn verdict(health: &Health) -> &'static str {
    match health.loss {
        Some(_) => "lost",
        None if health.is_intact() => "intact",
        None => "damaged",
    }
}

/// What is wrong with a fragment file, if anything.
fn finding(fragment: &FragmentHealth) -> Option<String> {
    let node = quote(&fragment.node);
    let Some(place) = &fragment.place else {
        return Some(format!("{node}: missing"));
    };
    let parts = [
        (!fragment.damaged_stripes.is_empty()).then(|| stripes(&fragment.damaged_stripes)),
        (fragment.has_damaged_ends).then(|| "its header or trailer".to_owned()),
    ];
    let parts: Vec<_> = parts.into_iter().flatten().collect();
    let fault = fragment.fault.as_deref().unwrap_or("is damaged");
    (!parts.is_empty()).then(|| {
        format!(
            "{node}: damaged in {}; {place} {fault}",
            parts.join(" and ")
        )
    })
}

fn stripes(runs: &[Range<u64>]) -> String {
    let run = |run: &Range<u64>| match run.end - run.start {
        1 => run.start.to_string(),
        _ => format!("{}-{}", run.start, run.end - 1),
    };
    let is_one = matches!(runs, [run] if run.end - run.start == 1);
    format!(
        "stripe{} {}",
        if is_one { "" } else { "s" },
        mbf::abridge(runs.iter().map(run), SHOWN)
    )
}

fn file_json(file: &StoredFile<'_>, health: &Health) -> Value {
    let content = file.manifest().content();
    json!({
        "id": file.id().to_string(),
        "name": file.name().to_string_lossy(),
        "length": content.file_len().to_string(),
        "layout": file.manifest().layout().to_string(),
        "stripe_size": content.stripe_size().get(),
        "stripes": content.stripe_count(),
        "state": verdict(health),
        "lost_stripes": runs_json(&health.lost_stripes),
        "fatal_losses": health.fatal_loss.len(),
        "fatal_losses_exact": health.fatal_loss_is_least,
        "fatal_set": health.fatal_loss,
        "nodes": health.fragments.iter().map(fragment_json).collect::<Value>(),
    })
}

fn fragment_json(fragment: &FragmentHealth) -> Value {
    json!({
        "node": fragment.node,
        "state": match fragment.state {
            State::Intact => "intact",
            State::Missing => "missing",
            _ => "damaged",
        },
        "path": fragment.place,
        "damaged_stripes": runs_json(&fragment.damaged_stripes),
        "damaged_ends": fragment.has_damaged_ends,
    })
}

fn runs_json(runs: &[Range<u64>]) -> Value {
    runs.iter()
        .map(|run| json!([run.start, run.end - 1]))
        .collect()
}

fn stray_json(stray: &Stray) -> Value {
    json!({ "path": stray.place(), "damage": stray.is_damage(), "message": stray.to_string() })
}
