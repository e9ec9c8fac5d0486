//! `mec encode`.

use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use monotone_erasure::archive::{self, Archiver, Format, Receipt, Sites, StripeSize};
use monotone_erasure::mbf::{self, quote};
use monotone_erasure::mec::Layout;

use super::job::Job;
use super::search::{Purpose, load_sites, warn_of};
use super::signals::Pipe;
use super::sizes;
use crate::commands::plan::PlanOptions;
use crate::failure::{Failure, Outcome};
use crate::output;
use crate::policy::{self, PolicyOptions};

/// Split a file or a folder into one fragment for each node, and print its id
#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  \
    mec encode photo.jpg --policy '2 of (nas, usb, cloud)' -o fragments\n  \
    mec encode docs --policy backup.policy --sites sites.toml --force\n  \
    pg_dump shop | mec encode - --name shop.sql --policy backup.policy -o fragments")]
pub(crate) struct Args {
    /// The file or folder, or - for standard input
    file: PathBuf,
    #[arg(long, short, help = policy::HELP)]
    policy: String,
    /// Write DIR/<node>/<file name>.mec
    #[arg(
        long,
        short,
        value_name = "DIR",
        required_unless_present = "sites",
        conflicts_with = "sites"
    )]
    output: Option<PathBuf>,
    /// Write to the folders or buckets that this TOML file gives the nodes
    #[arg(long, value_name = "FILE")]
    sites: Option<PathBuf>,
    /// The name to store it under [default: the file's, or stdin]
    #[arg(long)]
    name: Option<OsString>,
    /// Replace the stored file of the same name, and delete its fragments
    #[arg(long, short)]
    force: bool,
    /// Succeed if the sites that can be written satisfy the policy
    #[arg(long)]
    allow_missing: bool,
    /// The version of the fragment files; 1 is for readers of release 0.1
    #[arg(long, value_name = "N", default_value_t = 2, value_parser = clap::value_parser!(u8).range(1..=2))]
    format: u8,
    /// Code so many bytes at a time, a power of two from 1KiB to 64MiB [default: about 1MiB]
    #[arg(long, value_name = "BYTES", value_parser = sizes::stripe_size)]
    stripe_size: Option<StripeSize>,
    #[command(flatten)]
    planning: PlanOptions,
    #[command(flatten)]
    import: PolicyOptions,
}

impl Args {
    pub(super) fn run(self) -> Outcome {
        let (sites, file) = (self.sites()?, self.open()?);
        let plan = self.planning.plan(&self.import.load(&self.policy)?)?;
        let layout = Layout::new(plan.layout()).map_err(|error| {
            Failure::usage(format_args!(
                "{error}\nhelp: --method auto gives a layout that can be coded"
            ))
        })?;
        let job = Job::interruptible()?;
        let mut archiver = Archiver::new(&layout)
            .policy(plan.policy())
            .format(if self.format == 1 {
                Format::V1
            } else {
                Format::V2
            })
            .max_symbols(self.planning.max_symbols().unwrap_or(usize::MAX))
            .overwrite(self.force)
            .allow_missing(self.allow_missing)
            .options(job.options()?);
        if let Some(size) = self.stripe_size {
            archiver = archiver.stripe_size(size);
        }
        if file.as_ref().is_some_and(File::is_terminal) {
            output::note("reading the file from the terminal until the end of input");
        }
        let metadata = file.as_ref().and_then(|file| file.metadata().ok());
        let len = metadata.filter(|it| it.is_file()).map(|it| it.len());
        let name = self.name()?;
        let receipt = job.show("encoding", len, || match (&file, len) {
            (None, _) => archiver.store_folder(&self.file, name, &sites),
            // Nothing tells how private a pipe's content is.
            (Some(pipe), None) => archiver.mode(0o600).store(Pipe(pipe), name, &sites),
            (Some(file), Some(_)) => archiver.store_file(file, name, &sites),
        })?;
        if self.format == 1 {
            warn_of_overhead(&layout, receipt.file_len);
        }
        warn_of_gaps(&receipt);
        output::print(receipt.id)
    }

    fn reads_stdin(&self) -> bool {
        self.file == Path::new("-")
    }

    fn name(&self) -> Outcome<OsString> {
        let own = match self.file.file_name() {
            _ if self.reads_stdin() => Some("stdin".into()),
            // As for `.`, whose name only the system knows.
            None => (self.file.canonicalize().ok()).and_then(|it| Some(it.file_name()?.to_owned())),
            name => name.map(OsStr::to_owned),
        };
        (self.name.clone().or(own)).ok_or_else(|| {
            Failure::usage(format_args!(
                "{} has no name; give one with --name",
                self.file.display()
            ))
        })
    }

    fn sites(&self) -> Outcome<Sites> {
        match (&self.output, &self.sites) {
            (Some(folder), _) if folder == Path::new("-") || folder.is_file() => {
                Err(Failure::usage(format_args!(
                    "-o takes a folder, and {} is none",
                    folder.display()
                )))
            }
            (Some(folder), _) => match archive::store::check_folder(folder, "") {
                Ok(()) => Ok(Sites::folder(folder)),
                Err(why) => Err(Failure::usage(format_args!("-o: {why}"))),
            },
            (None, sites) => load_sites(
                sites.as_ref().expect("clap requires one of the two"),
                Purpose::Write,
            ),
        }
    }

    /// The input, unless it is a folder.
    fn open(&self) -> Outcome<Option<File>> {
        let file = if self.reads_stdin() && self.policy == "-" {
            return Err(Failure::usage(
                "the file and the policy cannot both come from standard input",
            ));
        } else if self.reads_stdin() {
            stdin()
        } else if self.file.is_dir() {
            return Ok(None);
        } else {
            File::open(&self.file)
        };
        Ok(Some(file.map_err(|error| {
            archive::Error::read(self.file.display(), error)
        })?))
    }
}

/// Says what a successful encode has left undone.
fn warn_of_gaps(receipt: &Receipt) {
    let skipped = |path: &PathBuf| {
        format!(
            "left out {}, which is a socket, a pipe or a device",
            path.display()
        )
    };
    warn_of(&receipt.skipped.iter().map(skipped).collect::<Vec<_>>());
    let why = |(node, error): &(String, _)| format!("{}: {error}", quote(node));
    warn_of(&receipt.missing.iter().map(why).collect::<Vec<_>>());
    if !receipt.missing.is_empty() {
        let nodes: Vec<_> = receipt.missing.iter().map(|(node, _)| node).collect();
        output::warn(format_args!(
            "the file is missing at {}, so it survives fewer losses until mec repair has run",
            mbf::list(&nodes)
        ));
    }
    warn_of(&receipt.undeleted);
    if !receipt.unreached.is_empty() {
        output::warn(format_args!(
            "the replaced version may remain at {}, for which no site can be reached",
            mbf::list(&receipt.unreached)
        ));
    }
}

/// Says so if the two copies of the layout in each fragment file of format 1 outweigh the fragments.
fn warn_of_overhead(layout: &Layout, file_len: u64) {
    let copies = (2 * layout.nodes().len() * layout.to_bytes().len()) as u64;
    if copies > (1 << 20).max((file_len as f64 * layout.expansion()) as u64) {
        output::warn(format_args!(
            "every fragment file carries the layout, {} in all; with so many nodes, use format 2 or pack small files together",
            output::size(copies)
        ));
    }
}

/// Standard input as a file, so that one which is redirected is watched for changes too.
fn stdin() -> io::Result<File> {
    #[cfg(unix)]
    let handle = std::os::fd::AsFd::as_fd(&io::stdin()).try_clone_to_owned();
    #[cfg(windows)]
    let handle = std::os::windows::io::AsHandle::as_handle(&io::stdin()).try_clone_to_owned();
    handle.map(File::from)
}
