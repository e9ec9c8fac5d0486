//! `mec put`.

use std::fs::File;
use std::io::{self, ErrorKind, IsTerminal, Read};
use std::path::{Path, PathBuf};

use monotone_erasure::node::Protocol;

use super::client::{TransferOptions, warn_of};
use crate::failure::{Failure, Outcome};
use crate::{output, progress};

/// Store a file in a cluster, and print its id
///
/// It succeeds once a quorum has the file on disk. A put that fails is safe to repeat.
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Example:
  mec put photo.jpg --client cluster/client.toml
  tar c photos | mec put - --client cluster/client.toml")]
pub(crate) struct Args {
    /// The file, or - for standard input
    file: PathBuf,
    /// How to disperse each stripe
    #[arg(long, default_value = "lean", ignore_case = true)]
    protocol: ProtocolName,
    #[command(flatten)]
    options: TransferOptions,
}

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
enum ProtocolName {
    /// Each fragment travels once
    Lean,
    /// The nodes also exchange fragments and check the encoding, with far more traffic
    GavidH,
}

impl Args {
    pub(super) fn run(self) -> Outcome {
        let (input, len) = open(&self.file)?;
        let client = self.options.connect()?;
        if len > Some(client.cluster().max_file_len()) {
            return Err(client.cluster().too_long().into());
        }
        let protocol = match self.protocol {
            ProtocolName::Lean => Protocol::Lean,
            ProtocolName::GavidH => Protocol::GavidH,
        };
        let stored = client.put(progress::bytes("Storing", len).wrap_read(input), protocol)?;
        output::print(stored.id())?;
        warn_of(stored.problems());
        if !stored.problems().is_empty() {
            output::note("the file is safe, and the nodes that missed it will heal");
        }
        Ok(())
    }
}

/// The input, and its length if that is known.
fn open(path: &Path) -> Outcome<(Box<dyn Read>, Option<u64>)> {
    if path.as_os_str() == "-" {
        if io::stdin().is_terminal() {
            output::note("reading the file from the terminal until the end of input");
        }
        return Ok((Box::new(io::stdin().lock()), None));
    }
    let shown = path.display();
    match File::open(path).and_then(|file| Ok((file.metadata()?, file))) {
        Ok((about, _)) if about.is_dir() => Err(Failure::usage(format_args!(
            "{shown} is a folder; to store one, pipe it from tar into `mec put -`"
        ))),
        Ok((about, file)) => Ok((Box::new(file), about.is_file().then_some(about.len()))),
        Err(error) if error.kind() == ErrorKind::NotFound => {
            Err(Failure::usage(format_args!("there is no file {shown}")))
        }
        Err(error) => Err(Failure::io(format_args!("cannot read {shown}: {error}"))),
    }
}
