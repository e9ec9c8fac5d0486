//! `mec ls` for a cluster.

use std::time::{SystemTime, UNIX_EPOCH};

use indicatif::HumanDuration;
use monotone_erasure::mbf::list;
use monotone_erasure::node::FileInfo;
use serde_json::{Value, json};

use super::client::{ClientOptions, warn_of};
use crate::failure::Outcome;
use crate::output;

#[derive(Debug, clap::Args)]
#[group(id = "cluster")]
pub(crate) struct Args {
    #[command(flatten)]
    options: ClientOptions,
}

impl Args {
    pub(crate) fn run(self, as_json: bool) -> Outcome {
        if !self.options.client.exists() {
            output::note(
                "to list fragment files in place of a cluster, give their folder or --sites",
            );
        }
        let mut listing = self.options.connect()?.list()?;
        listing.files.sort_by_key(|file| file.stored_at);
        warn_of(&listing.problems);
        if listing.unconfirmed > 0 {
            let uploads = output::count(listing.unconfirmed, "upload");
            output::note(format_args!(
                "left out {uploads} that too few nodes vouch for"
            ));
        }
        if as_json {
            let files: Value = listing.files.iter().map(to_json).collect();
            return output::json(&json!({ "files": files, "unconfirmed": listing.unconfirmed }));
        }
        listing
            .files
            .iter()
            .try_for_each(|file| output::print(line(file)))
    }
}

fn line(file: &FileInfo) -> String {
    let age = SystemTime::now()
        .duration_since(file.stored_at)
        .unwrap_or_default();
    let (size, age) = (
        output::size(file.len).to_string(),
        format!("{} ago", HumanDuration(age)),
    );
    let line = format!("{}  {size:>11}  {age:>14}  {}", file.id, list(&file.owners));
    match remark(file) {
        Some(remark) => format!("{line}  ({remark})"),
        None => line,
    }
}

/// What is amiss with a file, if anything.
pub(super) fn remark(file: &FileInfo) -> Option<String> {
    let on =
        |what, nodes: &[String]| (!nodes.is_empty()).then(|| format!("{what} {}", list(nodes)));
    let remarks = [
        (!file.is_readable).then(|| "too few nodes that are up hold all of it".to_owned()),
        on("found invalid by", &file.invalid_on),
        on("not yet healed on", &file.unhealed),
    ];
    remarks
        .into_iter()
        .flatten()
        .reduce(|all, next| format!("{all}; {next}"))
}

pub(super) fn to_json(file: &FileInfo) -> Value {
    json!({
        "id": file.id.to_string(),
        "size": file.len,
        "owners": file.owners,
        "stored_at": file.stored_at.duration_since(UNIX_EPOCH).unwrap_or_default().as_secs(),
        "readable": file.is_readable,
        "unhealed": file.unhealed,
        "invalid_on": file.invalid_on,
    })
}
