//! `mec keygen`.

use std::path::PathBuf;

use monotone_erasure::node::Config;

use crate::failure::{Failure, Outcome};
use crate::output;

/// Make a private key for one node or client, and print the public half
///
/// Give the public half to whoever runs `mec cluster init`. The private key stays in the config.
#[derive(Debug, clap::Args)]
#[command(
    after_help = "Example:\n  mec keygen -o /etc/mec/node.toml\n  mec keygen --show /etc/mec/node.toml"
)]
pub(crate) struct Args {
    /// The config to write, with mode 0600
    #[arg(short, long, value_name = "TOML", default_value = "node.toml")]
    output: PathBuf,
    /// Where the cluster file will be, counted from the config's folder
    #[arg(long, value_name = "PATH", default_value = "cluster.toml")]
    cluster: String,
    /// Replace an existing config, and lose its key
    #[arg(long)]
    force: bool,
    /// Print the public key of an existing config instead
    #[arg(long, value_name = "TOML", conflicts_with_all = ["output", "cluster", "force"])]
    show: Option<PathBuf>,
}

impl Args {
    pub(super) fn run(self) -> Outcome {
        if let Some(path) = self.show {
            return output::print(super::config::load(&path)?.key().public());
        }
        if self.output.as_os_str() == "-" {
            return Err(Failure::usage(
                "a private key is never printed; give -o a file",
            ));
        }
        let public = Config::generate(&self.output, &self.cluster, self.force)?;
        output::note(format_args!(
            "the private key is in {}",
            self.output.display()
        ));
        output::print(public)
    }
}
