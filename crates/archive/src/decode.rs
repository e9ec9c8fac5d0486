//! From fragment files to the file.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::io::{self, Write};
use std::ops::{Bound, Range, RangeBounds};
use std::sync::atomic::AtomicU64;

use crate::parallel::{self, Stop, Turns};
use crate::stripes::{Loss, Recoverer, Sources};
use crate::survey::{Edition, Flaw};
use crate::{Error, Fault, FileId, Options, Stray, Survey, names};

/// To tell which of several files can be rebuilt, at most so many of each one's last bytes are tried.
const TRIAL_LEN: u64 = 256 << 20;

impl Survey {
    /// Chooses the file with this id, or else the only one that can be rebuilt. If none can, it
    /// chooses the one that comes nearest, whose decode will say what it lacks.
    ///
    /// # Errors
    /// If there is no such file, or if several can be rebuilt.
    pub fn select(&self, id: Option<FileId>) -> Result<Decoder<'_>, Error> {
        let chosen = id.map_or_else(|| self.only_id(), Ok)?;
        let decoder = self
            .decoder(chosen)
            .ok_or_else(|| Error::not_found(id, false))?;
        let is_one_of_many = id.is_some();
        Ok(Decoder {
            is_one_of_many,
            ..decoder
        })
    }

    fn decoder(&self, id: FileId) -> Option<Decoder<'_>> {
        let mut editions: Vec<_> = self
            .editions
            .iter()
            .filter(|e| e.manifest.id() == id)
            .collect();
        editions.sort_by_cached_key(|edition| promise(edition));
        let usable = editions
            .iter()
            .take_while(|edition| edition.has_enough_nodes());
        editions.truncate(usable.count().max(1));
        (!editions.is_empty()).then(|| Decoder {
            survey: self,
            editions,
            is_one_of_many: false,
            faults: BTreeMap::new(),
        })
    }

    fn only_id(&self) -> Result<FileId, Error> {
        let mut editions: Vec<_> = self
            .editions
            .iter()
            .filter(|e| e.has_enough_nodes())
            .collect();
        // A version that was never given its name, or that was set aside, is the last resort.
        if editions.iter().any(|edition| edition.is_settled()) {
            editions.retain(|edition| edition.is_settled());
        }
        editions
            .sort_by_key(|edition| (edition.manifest.content().file_len(), edition.manifest.id()));
        editions.dedup_by_key(|edition| edition.manifest.id());
        let passes_trial = |edition: &&&Edition| {
            (self.decoder(edition.manifest.id())).is_some_and(Decoder::passes_trial)
        };
        let only = match editions[..] {
            [] => self.editions.iter().min_by_key(|edition| promise(edition)),
            [only] => Some(only),
            _ => match editions
                .iter()
                .filter(passes_trial)
                .take(2)
                .collect::<Vec<_>>()[..]
            {
                [only] => Some(*only),
                _ => return Err(ambiguous(&editions)),
            },
        };
        let has_ruins = self.unusable().any(|stray| stray.is_damage());
        (only.map(|edition| edition.manifest.id())).ok_or_else(|| Error::not_found(None, has_ruins))
    }
}

fn ambiguous(editions: &[&Edition]) -> Error {
    let describe = |edition: &&Edition| {
        let file = edition
            .files
            .iter()
            .min_by_key(|file| !file.found.role.is_settled());
        let name = file.map(|file| names::original_name(file.found.place.name()));
        let content = edition.manifest.content();
        (
            content.id(),
            content.file_len(),
            name.unwrap_or_default().display().to_string(),
        )
    };
    let mut files: Vec<_> = editions.iter().map(describe).collect();
    files.sort_by(|a, b| a.2.cmp(&b.2));
    Error::Ambiguous { files }
}

/// Orders editions from the likeliest to decode.
fn promise(edition: &Edition) -> impl Ord + use<> {
    let nodes = edition.nodes();
    let lacking = edition.frame.layout.nodes_to_complete(&nodes).len();
    (
        lacking > 0,
        !edition.is_settled(),
        Reverse(nodes.len()),
        lacking,
    )
}

/// Rebuilds one file, from [`Survey::select`].
#[derive(Debug)]
pub struct Decoder<'a> {
    survey: &'a Survey,
    /// Never empty.
    editions: Vec<&'a Edition>,
    /// Whether it was chosen by id, so that other whole files are to be expected.
    is_one_of_many: bool,
    /// Of the files that were read, by their sentences.
    faults: BTreeMap<String, Fault>,
}

impl Decoder<'_> {
    /// The file's id.
    #[must_use]
    pub fn id(&self) -> FileId {
        self.editions[0].manifest.id()
    }

    /// The file's length, as its manifest has it.
    #[must_use]
    pub fn file_len(&self) -> u64 {
        self.editions[0].manifest.content().file_len()
    }

    /// The fragment files that were found and are of no use to it. If it was chosen by id, those
    /// of other files that have enough nodes do not count.
    #[must_use]
    pub fn strays(&self) -> Vec<Stray> {
        let mut strays: Vec<_> = self.survey.unusable().collect();
        let is_chosen = |edition| {
            self.editions
                .iter()
                .any(|&chosen| std::ptr::eq(chosen, edition))
        };
        for edition in self
            .survey
            .editions
            .iter()
            .filter(|&edition| !is_chosen(edition))
        {
            let flaw = match edition.manifest.id() {
                id if id == self.id() => Flaw::OtherLayout,
                id => Flaw::OtherFile(id),
            };
            let sealed = edition.files.iter().filter(|file| file.is_sealed);
            if !(self.is_one_of_many && edition.has_enough_nodes()) {
                strays.extend(sealed.map(|file| file.found.stray(flaw.clone())));
            }
        }
        strays
    }

    /// A sentence about each fragment file that failed in the decodes so far. Files that were not
    /// needed have not been read.
    pub fn faults(&self) -> impl Iterator<Item = &str> {
        self.faults.keys().map(String::as_str)
    }

    /// The nodes that failed in the decodes so far, whether or not those succeeded, and the nodes
    /// that the search found no usable file of, by name. A node with several files may have several
    /// faults. Files that were not needed have not been read; [`verify`](crate::StoredFile::verify)
    /// reads them all.
    #[must_use]
    pub fn node_faults(&self) -> Vec<Fault> {
        let mut faults = self.survey.absent_nodes(self.editions[0]);
        faults.extend(self.faults.values().cloned());
        faults.sort_by(|a, b| a.node.cmp(&b.node));
        faults
    }

    /// Writes the file to `output`.
    ///
    /// # Errors
    /// If a stripe is lost, or writing fails. What has been written by then is a true start of
    /// the file: no byte goes out before it is checked against the id.
    pub fn decode(&mut self, output: impl Write + Send) -> Result<u64, Error> {
        self.decode_range(.., output)
    }

    /// Writes a range of the file to `output`, reading only the stripes that hold it, and gives
    /// its length. A range may end past the file.
    ///
    /// # Errors
    /// As for [`decode`](Self::decode), and if the range starts past the file.
    pub fn decode_range(
        &mut self,
        range: impl RangeBounds<u64>,
        mut output: impl Write + Send,
    ) -> Result<u64, Error> {
        let start = match range.start_bound() {
            Bound::Included(&start) => start,
            Bound::Excluded(&before) => before.saturating_add(1),
            Bound::Unbounded => 0,
        };
        let end = match range.end_bound() {
            Bound::Included(&last) => last.saturating_add(1),
            Bound::Excluded(&end) => end,
            Bound::Unbounded => u64::MAX,
        };
        let len = self.run(start..end.max(start), &mut output, &self.survey.options)?;
        output
            .flush()
            .map_err(|error| Error::write(OUTPUT, error))?;
        Ok(len)
    }

    fn passes_trial(mut self) -> bool {
        let range = self.file_len().saturating_sub(TRIAL_LEN)..u64::MAX;
        self.run(range, &mut io::sink(), &self.survey.options.silent())
            .is_ok()
    }

    /// Goes on with the next edition where one fails, until all have failed at the same byte.
    fn run(
        &mut self,
        range: Range<u64>,
        output: &mut (dyn Write + Send),
        options: &Options,
    ) -> Result<u64, Error> {
        let mut rest = range.clone();
        let (mut failures, mut editions) = (Vec::new(), self.editions.iter().cycle());
        while let Some(edition) = editions
            .next()
            .filter(|_| failures.len() < self.editions.len())
        {
            let (sources, start) = (Sources::open(edition), rest.start);
            let result = copy(&sources, &mut rest, output, options);
            let faults = edition
                .files
                .iter()
                .enumerate()
                .filter_map(|(index, file)| {
                    let fault = Fault {
                        kind: sources.fault(index)?.clone(),
                        node: edition.frame.layout.nodes()[file.node].clone(),
                        place: Some(file.found.place.to_string()),
                    };
                    Some((fault.to_string(), fault))
                });
            self.faults.extend(faults);
            match result {
                Ok(()) => return Ok(rest.start - range.start),
                Err(error @ Error::Io { .. }) => return Err(error),
                Err(error) if rest.start > start => failures = vec![error],
                Err(error) => failures.push(error),
            }
        }
        Err(failures.swap_remove(0))
    }
}

const OUTPUT: &str = "the output";

/// Writes the bytes of `rest`, and moves its start past those that are done.
fn copy(
    sources: &Sources<'_>,
    rest: &mut Range<u64>,
    output: &mut (dyn Write + Send),
    options: &Options,
) -> Result<(), Error> {
    let edition = sources.edition;
    let content = edition.manifest.content();
    let (start, end, file_len) = (
        rest.start,
        rest.end.min(content.file_len()),
        content.file_len(),
    );
    if start >= file_len.max(1) {
        return Err(Error::Input(format!(
            "the range starts at byte {start}, and the file has {file_len} bytes"
        )));
    } else if !edition.has_enough_nodes() {
        return Err(Error::too_few(
            &edition.frame.layout,
            None,
            &edition.nodes(),
        ));
    }
    let size = content.stripe_size().bytes();
    let stripes = start / size..end.div_ceil(size).max(start / size + 1);
    let next = AtomicU64::new(stripes.start);
    let output = Turns::new(stripes.start, (output, rest));
    let work = || -> Result<(), Stop> {
        let mut recoverer = Recoverer::new(sources, options);
        while let Some(stripe) = parallel::claim(&next, stripes.end) {
            let data = recoverer.recover(stripe);
            // Failures take their turn too, so that all before the first lost stripe gets out.
            output.take(stripe, |(output, rest)| {
                let data = data.map_err(|loss| lost(edition, stripe, &loss))?;
                let held = content.stripe_range(stripe);
                let wanted = &data
                    [(rest.start - held.start) as usize..(end.min(held.end) - held.start) as usize];
                output
                    .write_all(wanted)
                    .map_err(|error| Error::write(OUTPUT, error))?;
                rest.start += wanted.len() as u64;
                options.report(wanted.len());
                Ok(())
            })?;
        }
        Ok(())
    };
    let workers = options.workers(
        &edition.frame,
        stripes.end - stripes.start,
        sources.is_remote(),
    );
    parallel::workers(workers, work, || output.halt())
}

pub(crate) fn lost(edition: &Edition, stripe: u64, loss: &Loss) -> Error {
    match loss {
        Loss::Short(sound) => Error::too_few(&edition.frame.layout, Some(stripe), sound),
        Loss::Inconsistent => Error::Inconsistent { stripe },
    }
}
