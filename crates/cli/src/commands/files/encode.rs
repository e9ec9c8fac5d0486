//! `mec encode`.

use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::io::{self, BufRead, BufReader, IsTerminal};
use std::path::{Path, PathBuf};

use monotone_erasure::archive::{self, Encoder, Manifest, Sites, StripeSize};
use monotone_erasure::mec::Layout;

use super::job::{Job, Pipe};
use super::search::{Purpose, load_sites};
use super::sizes;
use crate::commands::plan::PlanOptions;
use crate::failure::{Failure, Outcome};
use crate::output;
use crate::policy::{self, PolicyOptions};

/// Split a file into one fragment for each node, and print its id
#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  \
    mec encode photo.jpg --policy '2 of (nas, usb, cloud)' -o fragments\n  \
    tar c docs | mec encode - --name docs.tar --policy backup.policy --sites sites.toml")]
pub(crate) struct Args {
    /// The file, or - for standard input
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
    /// Replace fragments of the same name
    #[arg(long, short)]
    force: bool,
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
        let mut encoder = Encoder::new(&layout)
            .overwrite(self.force)
            .options(job.options()?);
        if let Some(size) = self.stripe_size {
            encoder = encoder.stripe_size(size);
        }
        if file.is_terminal() {
            output::note("reading the file from the terminal until the end of input");
        }
        let len = file
            .metadata()
            .ok()
            .filter(|file| file.is_file())
            .map(|file| file.len());
        let manifest = job.show("encoding", len, || match len {
            None if self.force => self.replace_from_pipe(encoder, &file, &sites),
            None => Ok(encoder.encode(Pipe(&file), self.name(), &sites)?),
            Some(_) => Ok(encoder.encode_file(&file, self.name(), &sites)?),
        })?;
        warn_of_overhead(&layout, manifest.content().file_len());
        output::print(manifest.id())
    }

    /// A pipe that gives nothing mostly comes from a program that failed, so it replaces nothing.
    fn replace_from_pipe(&self, encoder: Encoder, pipe: &File, sites: &Sites) -> Outcome<Manifest> {
        let mut input = BufReader::new(Pipe(pipe));
        let start = input.fill_buf();
        let start = start.map_err(|error| archive::Error::read(self.name().display(), error))?;
        let is_empty = start.is_empty();
        match encoder
            .overwrite(!is_empty)
            .encode(input, self.name(), sites)
        {
            Err(archive::Error::Exists(place)) if is_empty => Err(Failure::usage(format_args!(
                "the input is empty, so {place} and the other fragments stay as they are\n\
                 help: did the program that feeds it fail? To store nothing on purpose, encode an empty file"
            ))),
            result => Ok(result?),
        }
    }

    fn reads_stdin(&self) -> bool {
        self.file == Path::new("-")
    }

    fn name(&self) -> &OsStr {
        let own = self.file.file_name().filter(|_| !self.reads_stdin());
        self.name.as_deref().or(own).unwrap_or("stdin".as_ref())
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

    fn open(&self) -> Outcome<File> {
        let file = if self.reads_stdin() && self.policy == "-" {
            return Err(Failure::usage(
                "the file and the policy cannot both come from standard input",
            ));
        } else if self.reads_stdin() {
            stdin()
        } else if self.file.is_dir() {
            let folder = self.file.display();
            return Err(Failure::usage(format_args!(
                "{folder} is a folder; pack it first, as in `tar c DIR | mec encode - ...`"
            )));
        } else {
            File::open(&self.file)
        };
        Ok(file.map_err(|error| archive::Error::read(self.file.display(), error))?)
    }
}

/// Says so if the two copies of the layout in each fragment file outweigh the fragments.
fn warn_of_overhead(layout: &Layout, file_len: u64) {
    let copies = (2 * layout.nodes().len() * layout.to_bytes().len()) as u64;
    if copies > (1 << 20).max((file_len as f64 * layout.expansion()) as u64) {
        output::warn(format_args!(
            "every fragment file carries the layout, {} in all; with so many nodes, pack small files together",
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
