//! The flags of every command that talks to a cluster.

use std::path::PathBuf;
use std::time::Duration;

use monotone_erasure::node::{Client, Problems};

use crate::failure::Outcome;
use crate::output;

#[derive(Debug, clap::Args)]
pub(super) struct ClientOptions {
    /// The client's config, from `mec cluster init` or `mec keygen`
    #[arg(
        long,
        value_name = "TOML",
        env = "MEC_CLIENT",
        default_value = "client.toml"
    )]
    pub(super) client: PathBuf,
}

#[derive(Debug, clap::Args)]
pub(super) struct TransferOptions {
    #[command(flatten)]
    client: ClientOptions,
    /// Give up after this long without any progress; raise it on a slow link
    #[arg(
        long,
        value_name = "SECONDS",
        default_value_t = Client::TIMEOUT.as_secs(),
        value_parser = clap::value_parser!(u64).range(1..=86_400),
    )]
    timeout: u64,
}

impl ClientOptions {
    pub(super) fn connect(&self) -> Outcome<Client> {
        let client = Client::connect(&super::config::load(&self.client)?)?;
        let warning = client.cluster().warning();
        warning.into_iter().for_each(output::warn);
        Ok(client)
    }
}

impl TransferOptions {
    pub(super) fn connect(&self) -> Outcome<Client> {
        Ok(self
            .client
            .connect()?
            .with_timeout(Duration::from_secs(self.timeout)))
    }
}

/// Names the nodes that a command had to do without.
pub(super) fn warn_of(problems: &Problems) {
    problems.lines().for_each(output::warn);
}
