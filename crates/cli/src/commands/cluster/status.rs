//! `mec status`.

use std::fmt::Write;

use monotone_erasure::mbf::{list, quote};
use monotone_erasure::node::{FileInfo, NodeStatus, Status};
use serde_json::{Value, json};
use unicode_width::UnicodeWidthStr;

use super::client::ClientOptions;
use super::ls;
use crate::failure::{Failure, Outcome};
use crate::output;

/// The most files that the text names.
const FILES_SHOWN: usize = 10;

/// Show who is up, whether reads and writes are possible, and what is not yet healed
///
/// It exits with 3 if too few nodes are up even for reading.
#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  mec status --client cluster/client.toml")]
pub(crate) struct Args {
    #[command(flatten)]
    options: ClientOptions,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl Args {
    pub(super) fn run(self) -> Outcome {
        let status = self.options.connect()?.status();
        match self.json {
            true => output::json(&to_json(&status))?,
            false => output::print(to_text(&status))?,
        }
        if status.can_read {
            return Ok(());
        }
        let down = list(
            status
                .nodes
                .iter()
                .filter(|node| !node.is_up)
                .map(|node| &node.name),
        );
        Err(Failure::io(format_args!(
            "the cluster is down without {down}"
        )))
    }
}

fn ailing(status: &Status) -> impl Iterator<Item = &FileInfo> {
    status
        .listing
        .files
        .iter()
        .filter(|file| ls::remark(file).is_some())
}

/// An upload that too few nodes vouch for may be a file that the others have forgotten. With no file
/// there is no telling, since nodes that have all lost their index look like new ones.
fn is_whole(status: &Status) -> Option<bool> {
    let is_sound = status.can_read && status.listing.unconfirmed == 0;
    match is_sound && ailing(status).next().is_none() {
        true if status.listing.files.is_empty() => None,
        is_whole => Some(is_whole),
    }
}

fn total_len(status: &Status) -> u64 {
    status
        .listing
        .files
        .iter()
        .fold(0, |total, file| total.saturating_add(file.len))
}

fn to_text(status: &Status) -> String {
    let mut text = node_table(&status.nodes);
    let up = status.nodes.iter().filter(|node| node.is_up).count();
    let _ = writeln!(
        text,
        "\nUp:      {up} of {}",
        output::count(status.nodes.len(), "node")
    );
    text += match status.can_read {
        true => "Reads:   possible\n",
        false => "Reads:   impossible, since no kernel is up\n",
    };
    text += match status.can_write {
        true => "Writes:  possible\n",
        false => "Writes:  impossible, since no quorum is up and able to write\n",
    };
    if status.can_read {
        text += &file_summary(status);
    }
    text
}

fn node_table(nodes: &[NodeStatus]) -> String {
    let name = |node: &NodeStatus| quote(&node.name).to_string();
    let name_width = nodes
        .iter()
        .map(|node| name(node).width())
        .max()
        .unwrap_or(0);
    let address_width = nodes
        .iter()
        .map(|node| node.address.len())
        .max()
        .unwrap_or(0);
    let line = |node: &NodeStatus| {
        let state = match (&node.problem, node.unhealed_files) {
            (Some(why), _) if !node.is_up => format!("down: {why}"),
            (Some(why), _) => format!("up, but {why}"),
            (None, 0) => "up".to_owned(),
            (None, files) => format!("up, healing {}", output::count(files, "file")),
        };
        let padding = " ".repeat(name_width - name(node).width());
        format!(
            "{}{padding}  {:address_width$}  {state}\n",
            name(node),
            node.address
        )
    };
    nodes.iter().map(line).collect()
}

fn file_summary(status: &Status) -> String {
    let (count, size) = (status.listing.files.len(), output::size(total_len(status)));
    let ailing_count = ailing(status).count();
    let healing = match (ailing_count, is_whole(status)) {
        (0, Some(false)) => "files may be missing from this count",
        (0, None) => "the nodes that are up list no file; if they should, see their logs",
        (0, Some(true)) => "nothing is missing on the nodes that are up, among the files listed",
        (count, _) => &format!("{} not whole", output::count(count, "file")),
    };
    let mut text = format!("Files:   {count}, {size} in all\nHealing: {healing}\n");
    for file in ailing(status).take(FILES_SHOWN) {
        let _ = writeln!(
            text,
            "  {}  {}",
            file.id,
            ls::remark(file).unwrap_or_default()
        );
    }
    if ailing_count > FILES_SHOWN {
        let hidden = ailing_count - FILES_SHOWN;
        let _ = writeln!(text, "  and {hidden} more, which `mec ls` shows");
    }
    if status.listing.unconfirmed > 0 {
        let uploads = output::count(status.listing.unconfirmed, "upload");
        let _ = writeln!(
            text,
            "Besides: {uploads} that too few nodes vouch for. Unless a put is just ending,\n         \
 the nodes that knew of more are down or have lost their index"
        );
    }
    text
}

fn to_json(status: &Status) -> Value {
    let node = |node: &NodeStatus| {
        json!({
            "name": node.name,
            "address": node.address,
            "up": node.is_up,
            "problem": node.problem,
            "unhealed_files": node.unhealed_files,
        })
    };
    json!({
        "nodes": status.nodes.iter().map(node).collect::<Value>(),
        "can_read": status.can_read,
        "can_write": status.can_write,
        "files": status.listing.files.len(),
        "size": total_len(status),
        "unconfirmed": status.listing.unconfirmed,
        "whole": is_whole(status),
        "unhealed": ailing(status).map(ls::to_json).collect::<Value>(),
    })
}
