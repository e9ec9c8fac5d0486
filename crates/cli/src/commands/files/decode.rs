//! `mec decode`.

use std::fs::File;
use std::io::{self, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};

use monotone_erasure::archive::store::check_folder;
use monotone_erasure::archive::{Decoder, Error, FileId, OutputFile, Search, Survey};

use super::job::Job;
use super::search::{Purpose, SearchOptions, ruins, unsearched, warn_of};
use super::sizes;
use crate::failure::{Failure, Outcome};
use crate::output;

/// Rebuild a file or a folder from its fragments
#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  \
    mec decode fragments -o photo.jpg\n  \
    mec decode --sites sites.toml --name docs --unpack -o restored")]
pub(crate) struct Args {
    /// Fragment files, or folders to search for them
    #[arg(value_name = "PATH", required_unless_present = "sites")]
    paths: Vec<PathBuf>,
    /// Where to write the file, or - for standard output
    #[arg(long, short, value_name = "FILE")]
    output: PathBuf,
    #[command(flatten)]
    search: SearchOptions,
    /// Write only these bytes: START..END (without END), START+LENGTH or FIRST-LAST, as in 1GiB+4KiB
    #[arg(long, value_parser = sizes::range)]
    range: Option<Range<u64>>,
    /// Restore the contents of a stored folder or tar file in the folder that -o names
    #[arg(long, conflicts_with_all = ["range", "salvage"])]
    unpack: bool,
    /// Write what is left of a lost file, with zeros in the holes, list those and exit with 1
    #[arg(long, conflicts_with = "range")]
    salvage: bool,
    /// Replace FILE if it exists, or with --unpack the files of the same paths in it
    #[arg(long, short)]
    force: bool,
}

impl Args {
    pub(super) fn run(self) -> Outcome {
        let job = Job::interruptible()?;
        let survey = self.search.survey(&self.paths, Purpose::Read, &job)?;
        let id = self.search.id(&survey)?;
        let is_stdout = self.output == Path::new("-");
        if is_stdout && self.unpack {
            return Err(Failure::usage("--unpack needs a folder for -o"));
        } else if !is_stdout {
            self.check_output(&survey, &job)?;
        }
        if self.salvage {
            return self.salvage(&survey, id, &job);
        }
        let mut decoder =
            (survey.select(id)).inspect_err(|_| warn_of(&survey.unusable().collect::<Vec<_>>()))?;
        let strays = decoder.strays();
        warn_of(&strays);
        if id.is_none() && unsearched(&survey) + ruins(&strays) > 0 {
            output::warn(
                "a later version may lie in what could not be read; --id would rule that out",
            );
        }
        if self.search.has_short_id() {
            output::note(format_args!("the whole id is {}", decoder.id()));
        }
        if self.unpack {
            return self.unpack(&mut decoder, &job);
        } else if is_stdout {
            return Ok(self.decode(&mut decoder, io::stdout(), &job)?);
        }
        let mut file = self.create(decoder.mode(), &job)?;
        self.decode(&mut decoder, &mut file, &job)?;
        file.finish()?;
        if decoder.version().is_folder() && self.range.is_none() {
            output::note("this is a folder as a tar file; --unpack restores its contents");
        }
        Ok(())
    }

    fn check_output(&self, survey: &Survey, job: &Job) -> Outcome {
        if survey.has_fragment_at(&self.output) || is_fragment(&self.output, job)? {
            return Err(Failure::usage(format_args!(
                "{} is a fragment; choose another output",
                self.output.display()
            )));
        }
        let folder = if self.unpack {
            Some(&*self.output)
        } else {
            self.output.parent()
        };
        (folder.map_or(Ok(()), |folder| check_folder(folder, "")))
            .map_err(|why| Failure::usage(format_args!("-o: {why}")))
    }

    fn create(&self, mode: Option<u32>, job: &Job) -> Result<OutputFile, Error> {
        OutputFile::create_with_mode(&self.output, self.force, mode, &job.cleanup)
    }

    fn unpack(&self, decoder: &mut Decoder<'_>, job: &Job) -> Outcome {
        let len = decoder.file_len();
        let skipped = job.show("unpacking", Some(len), || {
            decoder.unpack(&self.output, self.force)
        });
        warn_of(&decoder.faults().collect::<Vec<_>>());
        let warning =
            |path: &PathBuf| format!("left out {}, which is a pipe or a device", path.display());
        let skipped = skipped.map_err(|error| match error {
            Error::Exists(folder) => Failure::usage(format_args!(
                "{folder} is not empty\nhelp: --force merges the contents into it"
            )),
            error => error.into(),
        });
        warn_of(&skipped?.iter().map(warning).collect::<Vec<_>>());
        Ok(())
    }

    fn salvage(&self, survey: &Survey, id: Option<FileId>, job: &Job) -> Outcome {
        let salvage = job.show("salvaging", None, || {
            if self.output == Path::new("-") {
                return survey
                    .salvage(id, |_| Ok(io::stdout()))
                    .map(|(_, salvage)| salvage);
            }
            let (file, salvage) = survey.salvage(id, |mode| self.create(mode, job))?;
            file.finish().map(|()| salvage)
        })?;
        if salvage.is_whole() {
            return Ok(());
        }
        let lost: u64 = salvage.holes.iter().map(|hole| hole.end - hole.start).sum();
        let line = |hole: &Range<u64>| format!("\n  {}..{}", hole.start, hole.end);
        let mut holes: String = salvage.holes.iter().map(line).collect();
        if !salvage.has_end {
            holes += &format!(
                "\n  {}.. (the end is lost, and nothing tells the length)",
                salvage.len
            );
        }
        Err(Failure::damaged(format_args!(
            "salvaged {} of {} bytes; these are lost, and any that were written are zeros:{holes}",
            salvage.len - lost,
            salvage.len
        )))
    }

    fn decode(
        &self,
        decoder: &mut Decoder<'_>,
        output: impl Write + Send,
        job: &Job,
    ) -> Result<(), Error> {
        let range = self.range.clone().unwrap_or(0..u64::MAX);
        let total = range
            .end
            .min(decoder.file_len())
            .saturating_sub(range.start);
        let result = job.show("decoding", Some(total), || {
            decoder.decode_range(range, output)
        });
        warn_of(&decoder.faults().collect::<Vec<_>>());
        result.map(drop)
    }
}

/// Whether `path` holds a fragment of any file, which the search need not have met.
fn is_fragment(path: &Path, job: &Job) -> Outcome<bool> {
    if !path.is_file() || File::open(path).is_err() {
        return Ok(false);
    }
    let survey = Search::new().path(path).run(&job.options()?)?;
    Ok(survey.has_fragment_at(path))
}
