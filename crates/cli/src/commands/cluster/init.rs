//! `mec cluster init`.

use std::fmt::Write;
use std::path::PathBuf;

use monotone_erasure::mbf::{list, quote};
use monotone_erasure::node::{Cluster, PublicKey, Setup, SetupFiles};
use monotone_erasure::plan::Plan;

use crate::commands::files::sizes;
use crate::commands::plan::PlanOptions;
use crate::failure::{Failure, Outcome};
use crate::output;
use crate::policy::{self, PolicyOptions};

pub(super) const EXAMPLE: &str = "\
Example:
  mec cluster init '3 of (a, b, c, d)' -o cluster
  mec node cluster/a/node.toml &    # and so for b, c and d
  mec put photo.jpg --client cluster/client.toml";

/// Write a new cluster's public file, and a config with a private key for each node and a client
///
/// The policy says which sets of nodes are a quorum. Writes need a quorum, and reads only a
/// kernel, which is a set that meets every quorum.
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLE)]
pub(crate) struct Args {
    #[arg(help = policy::HELP)]
    policy: String,
    /// The folder for cluster.toml, client.toml and NODE/node.toml
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,
    /// The first of the consecutive UDP ports that the nodes get on loopback
    #[arg(long, value_name = "PORT", default_value_t = Setup::BASE_PORT)]
    base_port: u16,
    /// Put a node at this address. Give it once for each node that is not on loopback
    #[arg(long, value_name = "NODE=HOST:PORT")]
    address: Vec<String>,
    /// Take a node's public key, from its operator's `mec keygen`, and write no config for it
    #[arg(long, value_name = "NODE=KEY")]
    key: Vec<String>,
    /// Admit a client by its public key, and write no client.toml
    #[arg(long, value_name = "NAME=KEY")]
    client_key: Vec<String>,
    /// Cut files into stripes of this size, a power of two. A file has at most 262144 of them
    /// [default: 4 MiB, or less for a large expansion]
    #[arg(long, value_name = "BYTES", value_parser = sizes::bytes)]
    stripe_size: Option<u64>,
    /// Replace an existing cluster's files and keys, which makes its data unreadable
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    planning: PlanOptions,
    #[command(flatten)]
    import: PolicyOptions,
}

impl Args {
    pub(super) fn run(self) -> Outcome {
        let policy = self.import.load(&self.policy)?;
        Cluster::check_policy(&policy)?;
        let plan = self.planning.plan_kernels(&policy)?;
        let setup = self.apply_flags(Setup::new(policy, plan.layout().clone()))?;
        let files = setup.write(&self.output)?;
        warn_of_loopback(files.cluster());
        output::print(report(&files, &plan))
    }

    fn apply_flags(&self, mut setup: Setup) -> Outcome<Setup> {
        for text in &self.address {
            let (node, address) = assignment("--address", text)?;
            setup = setup.address(node, address);
        }
        for text in &self.key {
            let (node, key) = named_key("--key", text)?;
            setup = setup.key(node, key);
        }
        for text in &self.client_key {
            let (name, key) = named_key("--client-key", text)?;
            setup = setup.client(name, key);
        }
        if let Some(bytes) = self.stripe_size {
            setup = setup.stripe_size(bytes);
        }
        Ok(setup.base_port(self.base_port).overwrite(self.force))
    }
}

/// Not left to `clap`, whose errors would repeat a secret key that was given by mistake.
fn assignment<'a>(flag: &str, text: &'a str) -> Outcome<(&'a str, &'a str)> {
    (text.rsplit_once('='))
        .ok_or_else(|| Failure::usage(format_args!("{flag} takes a name, then =, then a value")))
}

fn named_key<'a>(flag: &str, text: &'a str) -> Outcome<(&'a str, PublicKey)> {
    let (name, key) = assignment(flag, text)?;
    let key = key
        .parse()
        .map_err(|why| Failure::usage(format_args!("{flag} for {}: {why}", quote(name))));
    Ok((name, key?))
}

fn warn_of_loopback(cluster: &Cluster) {
    let is_local = |node: &&String| {
        let address = cluster.address_of(node).unwrap_or_default();
        ["127.", "[::1]:", "localhost:"]
            .iter()
            .any(|start| address.starts_with(start))
    };
    let local: Vec<_> = cluster.nodes().iter().filter(is_local).collect();
    if !local.is_empty() && local.len() < cluster.nodes().len() {
        let local = list(local);
        output::warn(format_args!(
            "other hosts cannot reach {local} on loopback; see --address"
        ));
    }
}

fn report(files: &SetupFiles, plan: &Plan) -> String {
    let cluster = files.cluster();
    let mut text = format!(
        "Wrote {}, which is public: {}, storing {} times each file.\n",
        files.cluster_file().display(),
        output::count(cluster.nodes().len(), "node"),
        plan.expansion(),
    );
    let idle: Vec<_> = (cluster.nodes().iter())
        .filter(|node| cluster.layout().index_of(node).is_none())
        .collect();
    if !idle.is_empty() {
        let _ = writeln!(text, "These vote, but store no fragments: {}.", list(idle));
    }
    if files.nodes().len() > 0 {
        text += "\nStart each node with its private config:\n";
        for (_, path) in files.nodes() {
            let _ = writeln!(text, "  mec node {}", shell_word(path));
        }
    }
    if let Some(client) = files.client() {
        let _ = writeln!(
            text,
            "\nThen store a file:\n  mec put FILE --client {}",
            shell_word(client)
        );
    }
    text
}

/// A path that is safe to paste into a shell, since node names come from the user's files.
fn shell_word(path: &std::path::Path) -> String {
    let path = path.to_string_lossy();
    match path
        .chars()
        .all(|c| c.is_alphanumeric() || "/._-".contains(c))
    {
        true => path.into_owned(),
        false => format!("'{}'", path.replace('\'', r"'\''")),
    }
}
