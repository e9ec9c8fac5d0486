//! From fragment files to the file.

use std::collections::{BTreeMap, HashSet};
use std::io::Write;
use std::ops::{Bound, Range, RangeBounds};
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicU64;
use std::thread;

use crate::folder::Unpacking;
use crate::parallel::{self, Stop, Turns};
use crate::pipe::pipe;
use crate::stripes::{Loss, Stripes};
use crate::survey::{Choice, Edition, Flaw, FragmentFile};
use crate::{Error, Fault, FileId, Options, Stray, Survey, Version};

impl Survey {
    /// Chooses the file with this id, or else the current version of the only name. It never falls
    /// back to an older version: the decode of one that is lost says what it lacks.
    ///
    /// # Errors
    /// If there is no such file, if several names are stored, or if it is in doubt which version
    /// counts.
    pub fn select(&self, id: Option<FileId>) -> Result<Decoder<'_>, Error> {
        let choice = self.choose(id)?;
        let first = choice.editions[0];
        let Some((chosen, file_len)) = first.id().zip(first.file_len()) else {
            let cause = first.shortfall().unwrap_or_else(|| self.not_found(id));
            return Err(choice.explain(cause));
        };
        Ok(Decoder {
            survey: self,
            choice,
            id: chosen,
            file_len,
            is_one_of_many: id.is_some(),
            faults: BTreeMap::new(),
        })
    }
}

/// Rebuilds one file, from [`Survey::select`].
#[derive(Debug)]
pub struct Decoder<'a> {
    survey: &'a Survey,
    choice: Choice<'a>,
    id: FileId,
    file_len: u64,
    /// Whether it was chosen by id, so that other whole files are to be expected.
    is_one_of_many: bool,
    /// Of the files that were read, by their sentences.
    faults: BTreeMap<String, Fault>,
}

impl Decoder<'_> {
    /// The file's id.
    #[must_use]
    pub fn id(&self) -> FileId {
        self.id
    }

    /// The file's length, as its manifest or its seal has it.
    #[must_use]
    pub fn file_len(&self) -> u64 {
        self.file_len
    }

    /// What the headers say of it.
    #[must_use]
    pub fn version(&self) -> Version {
        self.survey.view(self.choice.versions[0]).version()
    }

    /// The most permissions that the output should have: those of the input, or where those were
    /// not stored, those that all fragment files have.
    #[must_use]
    pub fn mode(&self) -> Option<u32> {
        self.choice.mode(self.survey)
    }

    /// The fragment files that were found and are of no use to it. If it was chosen by id, those
    /// of other files that have enough nodes do not count.
    #[must_use]
    pub fn strays(&self) -> Vec<Stray> {
        let mut strays: Vec<_> = self.survey.unusable().collect();
        let is_chosen =
            |edition| (self.choice.editions.iter()).any(|&it| std::ptr::eq(it, edition));
        let name = &self.survey.view(self.choice.versions[0]).named.file_name;
        let other_names = self.survey.views().filter(|it| it.named.file_name != *name);
        let other_names: HashSet<_> = other_names.map(|it| it.named.edition).collect();
        for (index, edition) in self.survey.editions.iter().enumerate() {
            let flaw = match edition.id() {
                _ if is_chosen(edition) => continue,
                id if id != Some(self.id) => Flaw::OtherFile(id),
                _ if other_names.contains(&index) => continue,
                _ => Flaw::OtherLayout,
            };
            let certain = edition.files.iter().filter(|file| file.is_certain);
            if !(self.is_one_of_many && edition.has_enough_nodes()) {
                strays.extend(certain.map(|file| file.found.stray(flaw.clone())));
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
        let mut faults = self.survey.absent_nodes(self.choice.editions[0]);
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
        let len = self.run(start..end.max(start), &mut output);
        let len = len.map_err(|error| self.choice.explain(error))?;
        output
            .flush()
            .map_err(|error| Error::write(OUTPUT, error))?;
        Ok(len)
    }

    /// Restores the contents of a stored folder, or of any tar stream, in `folder`. Nothing appears
    /// there before all has been checked, and nothing lands outside. Gives the devices and pipes
    /// that it passed over.
    ///
    /// # Errors
    /// As for [`decode`](Self::decode), if the file is no tar stream or names a path outside the
    /// folder, and if the folder holds something and `overwrite` is false.
    pub fn unpack(
        &mut self,
        folder: impl AsRef<Path>,
        overwrite: bool,
    ) -> Result<Vec<PathBuf>, Error> {
        let mut unpacking =
            Unpacking::start(folder.as_ref(), overwrite, &self.survey.options.cleanup)?;
        let (reader, writer) = pipe();
        let (decoded, unpacked) = thread::scope(|scope| {
            let decoded = scope.spawn(|| self.decode(writer));
            let unpacked = unpacking.read(reader);
            (
                decoded
                    .join()
                    .unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
                unpacked,
            )
        });
        match decoded {
            // The pipe broke because the unpacking had failed.
            Err(Error::Io { .. }) if unpacked.is_err() => unpacked?,
            decoded => decoded.and(unpacked)?,
        }
        let skipped = unpacking.skipped();
        unpacking.finish().map(|()| skipped)
    }

    /// Goes on with the next edition where one fails, until all have failed at the same byte.
    fn run(&mut self, range: Range<u64>, output: &mut (dyn Write + Send)) -> Result<u64, Error> {
        let (mut rest, mut failures) = (range.clone(), Vec::new());
        let mut editions = self.choice.editions.iter().cycle();
        while let Some(edition) =
            (editions.next()).filter(|_| failures.len() < self.choice.editions.len())
        {
            let (sources, start) = (edition.open(), rest.start);
            let result = copy(edition, &*sources, &mut rest, output, &self.survey.options);
            let fault = |(index, file): (usize, &FragmentFile)| {
                let fault = Fault {
                    kind: sources.files().fault(index)?.clone(),
                    node: edition.node_name(index).to_owned(),
                    place: Some(file.found.place.to_string()),
                };
                Some((fault.to_string(), fault))
            };
            (self.faults).extend(edition.files.iter().enumerate().filter_map(fault));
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

pub(crate) const OUTPUT: &str = "the output";

/// Writes the bytes of `rest`, and moves its start past those that are done.
fn copy(
    edition: &Edition,
    sources: &dyn Stripes,
    rest: &mut Range<u64>,
    output: &mut (dyn Write + Send),
    options: &Options,
) -> Result<(), Error> {
    let (file_len, size) = (edition.file_len().unwrap_or(0), edition.stripe_size());
    let (start, end) = (rest.start, rest.end.min(file_len));
    if start >= file_len.max(1) {
        return Err(Error::Input(format!(
            "the range starts at byte {start}, and the file has {file_len} bytes"
        )));
    }
    edition.shortfall().map_or(Ok(()), Err)?;
    let first = start / size.bytes();
    let stripes = first..size.count(end).max(first + 1);
    each_stripe(edition, sources, stripes, options, |stripe, data| {
        let (data, held) = (
            data.map_err(|loss| edition.lost(stripe, &loss))?,
            size.range(file_len, stripe),
        );
        let wanted =
            &data[(rest.start - held.start) as usize..(end.min(held.end) - held.start) as usize];
        (output.write_all(wanted)).map_err(|error| Error::write(OUTPUT, error))?;
        rest.start += wanted.len() as u64;
        options.report(wanted.len());
        Ok(())
    })
}

/// Recovers stripes on several threads, and hands them to `take` in order. Failures take their turn
/// too, so that all before the first lost stripe gets out.
pub(crate) fn each_stripe(
    edition: &Edition,
    sources: &dyn Stripes,
    stripes: Range<u64>,
    options: &Options,
    take: impl FnMut(u64, Result<&[u8], Loss>) -> Result<(), Error> + Send,
) -> Result<(), Error> {
    let (next, turns) = (
        AtomicU64::new(stripes.start),
        Turns::new(stripes.start, take),
    );
    let work = || -> Result<(), Stop> {
        let mut worker = sources.worker(options);
        while let Some(stripe) = parallel::claim(&next, stripes.end) {
            worker.turn_to(stripe);
            let data = worker.recover();
            turns.take(stripe, |take| take(stripe, data))?;
        }
        Ok(())
    };
    let workers = edition.workers(options, stripes.end - stripes.start, sources);
    parallel::workers(workers, work, || turns.halt())
}
