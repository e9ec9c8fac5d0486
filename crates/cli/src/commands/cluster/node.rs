//! `mec node`.

use std::io::{self, IsTerminal};
use std::path::PathBuf;
use std::sync::Arc;
use std::thread;

use monotone_erasure::node::{Config, Node};
use tracing::level_filters::LevelFilter;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

use crate::failure::Outcome;

/// Run one server of a cluster
///
/// It keeps its data in data/ beside the config, and logs to standard error. On Unix, SIGTERM stops
/// it, and SIGHUP makes it read the addresses and clients in the cluster file again.
#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  mec node cluster/a/node.toml")]
pub(crate) struct Args {
    /// The node's config, from `mec cluster init` or `mec keygen`
    #[arg(value_name = "TOML")]
    config: PathBuf,
    /// How much to log: off, error, warn, info or debug
    #[arg(long, value_name = "LEVEL", env = "MEC_LOG", default_value = "info")]
    log: LevelFilter,
    /// Stop when standard input ends, so that the node cannot outlive the program that started it
    #[arg(long)]
    stop_on_eof: bool,
}

impl Args {
    pub(super) fn run(self) -> Outcome {
        let config = super::config::load(&self.config)?;
        start_logging(self.log);
        let node = start(&config)?;
        if self.stop_on_eof {
            let orphan = node.clone();
            thread::spawn(move || {
                io::copy(&mut io::stdin(), &mut io::sink()).ok();
                orphan.stop();
            });
        }
        Ok(node.wait()?)
    }
}

/// Starts a node that obeys signals.
#[cfg(unix)]
fn start(config: &Config) -> Outcome<Arc<Node>> {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};

    let failed = |error| crate::failure::Failure::io(format!("cannot handle signals: {error}"));
    // With SIGXFSZ caught, a limit on file size fails a write as a full disk does.
    let signals = signal_hook::iterator::Signals::new([SIGHUP, SIGINT, SIGTERM, SIGXFSZ]);
    let mut signals = signals.map_err(failed)?;
    let node = Arc::new(Node::start(config)?);
    let signalled = node.clone();
    thread::spawn(move || {
        for signal in &mut signals {
            match signal {
                SIGHUP => signalled
                    .reload()
                    .unwrap_or_else(|error| tracing::error!("not reloaded: {error}")),
                SIGXFSZ => {}
                _ => signalled.stop(),
            }
        }
    });
    Ok(node)
}

/// Ctrl-C ends the process at once, which loses nothing that the node has acknowledged.
#[cfg(not(unix))]
fn start(config: &Config) -> Outcome<Arc<Node>> {
    Ok(Arc::new(Node::start(config)?))
}

fn start_logging(level: LevelFilter) {
    let has_colour =
        io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|no| no.is_empty());
    let lines = tracing_subscriber::fmt::layer()
        .with_writer(io::stderr)
        .with_ansi(has_colour)
        .with_target(false)
        // Reporting that the log cannot be written, as on a full disk, would panic.
        .log_internal_errors(false);
    let ours = Targets::new().with_targets([("node", level), (module_path!(), level)]);
    tracing_subscriber::registry().with(lines).with(ours).init();
}
