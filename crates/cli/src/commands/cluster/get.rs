//! `mec get`.

use std::io;
use std::path::PathBuf;

use monotone_erasure::archive::{FileId, OutputFile};
use monotone_erasure::node::{Client, Error, Transfer};

use super::client::{TransferOptions, warn_of};

use crate::commands::files::Job;
use crate::failure::{Failure, Outcome};
use crate::{output, progress};

/// Read a file from a cluster, checking every byte against its id
///
/// Any kernel of nodes is enough. Nodes that are slow, damaged or lying are passed over, and the
/// last two named.
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Example:
  id=$(mec put photo.jpg --client cluster/client.toml)
  mec get $id --client cluster/client.toml -o copy.jpg")]
pub(crate) struct Args {
    /// The id that `mec put` printed, which is the file's BLAKE3 hash
    id: FileId,
    /// The file to write, or - for standard output
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// Replace FILE if it exists
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    options: TransferOptions,
}

impl Args {
    pub(super) fn run(self) -> Outcome {
        let client = self.options.connect()?;
        let read = match self.output.as_os_str() == "-" {
            true => self.copy(&client, io::stdout().lock(), output::stdout_failure)?,
            false => self.copy_to_file(&client)?,
        };
        warn_of(read.problems());
        Ok(())
    }

    fn copy_to_file(&self, client: &Client) -> Outcome<Transfer> {
        let job = Job::interruptible()?;
        let mut file = OutputFile::create(&self.output, self.force, &job.cleanup)?;
        let failure = |error| {
            Failure::io(format_args!(
                "cannot write {}: {error}",
                self.output.display()
            ))
        };
        let read = self.copy(client, &mut file, failure)?;
        file.finish()?;
        Ok(read)
    }

    fn copy(
        &self,
        client: &Client,
        target: impl io::Write,
        failure: impl FnOnce(io::Error) -> Failure,
    ) -> Outcome<Transfer> {
        let bar = progress::bytes("Reading", None);
        client
            .get(self.id, bar.wrap_write(target))
            .map_err(|error| match error {
                Error::Output(error) => failure(error),
                other => other.into(),
            })
    }
}
