//! `mec decode`.

use std::fs::File;
use std::io::{self, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};

use monotone_erasure::archive::{Decoder, Error, OutputFile, Search};

use super::job::Job;
use super::search::{Purpose, SearchOptions, warn_of};
use super::sizes;
use crate::failure::Outcome;

/// Rebuild a file from its fragments
#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  \
    mec decode fragments -o photo.jpg\n  \
    mec decode --sites sites.toml --name docs.tar -o - | tar x")]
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
    /// Replace FILE if it exists
    #[arg(long, short)]
    force: bool,
}

impl Args {
    pub(super) fn run(self) -> Outcome {
        let job = Job::interruptible()?;
        let survey = self.search.survey(&self.paths, Purpose::Read, &job)?;
        let mut decoder = (survey.select(self.search.id))
            .inspect_err(|_| warn_of(&survey.unusable().collect::<Vec<_>>()))?;
        warn_of(&decoder.strays());
        if self.output == Path::new("-") {
            return Ok(self.decode(&mut decoder, io::stdout(), &job)?);
        }
        if survey.has_fragment_at(&self.output) || is_fragment(&self.output, &job)? {
            let why = format!(
                "{} is a fragment; choose another output",
                self.output.display()
            );
            return Err(Error::Input(why).into());
        }
        let mut file = OutputFile::create(&self.output, self.force, &job.cleanup)?;
        self.decode(&mut decoder, &mut file, &job)?;
        Ok(file.finish()?)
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
