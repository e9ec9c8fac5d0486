//! From a file to its fragment files.

use std::ffi::OsStr;
use std::fs::{File, Metadata};
use std::io::{self, Read, Seek};
use std::sync::Mutex;

use mbf::NodeSet;
use mec::Layout;
use store::{Place, Roots};

use crate::format::{Frame, Trailers};
use crate::parallel::{self, Stop, Turns, lock};
use crate::stripes::Records;
use crate::writers::{Slot, Writers};
use crate::{Content, Error, FileId, Manifest, Options, Sites, StripeSize, folder_names, names};

/// Writes files as one fragment file for each node of a layout.
///
/// No fragment file gets its name before all are whole and flushed. If an encode fails sooner,
/// the sites are as they were; if it is killed later, a [`Search`](crate::Search) still finds all.
#[derive(Clone, Debug)]
pub struct Encoder {
    layout: Layout,
    stripe_size: Option<StripeSize>,
    overwrite: bool,
    options: Options,
}

impl Encoder {
    /// An encoder that overwrites nothing.
    #[must_use]
    pub fn new(layout: &Layout) -> Self {
        Self {
            layout: layout.clone(),
            stripe_size: None,
            overwrite: false,
            options: Options::new(),
        }
    }

    /// Uses this size in place of [`StripeSize::for_layout`].
    #[must_use]
    pub fn stripe_size(mut self, size: StripeSize) -> Self {
        self.stripe_size = Some(size);
        self
    }

    /// Whether fragment files of the same name may be replaced.
    #[must_use]
    pub fn overwrite(mut self, overwrite: bool) -> Self {
        self.overwrite = overwrite;
        self
    }

    /// Sets how it runs.
    #[must_use]
    pub fn options(mut self, options: Options) -> Self {
        self.options = options;
        self
    }

    /// Encodes all that `input` gives, as the file `name`.
    ///
    /// # Errors
    /// If a node has no site, a fragment file is in the way, or reading or writing fails.
    pub fn encode(
        &self,
        input: impl Read + Send,
        name: impl AsRef<OsStr>,
        sites: &Sites,
    ) -> Result<Manifest, Error> {
        self.encode_at(input, None, name.as_ref(), sites)
    }

    /// Encodes the rest of an open file, and makes sure that it did not change meanwhile.
    ///
    /// # Errors
    /// As for [`encode`](Self::encode), and if the file's length or time of change moves.
    pub fn encode_file(
        &self,
        mut file: &File,
        name: impl AsRef<OsStr>,
        sites: &Sites,
    ) -> Result<Manifest, Error> {
        let failed = |error| Error::read(name.as_ref().display(), error);
        let before = file.metadata().map_err(failed)?;
        if !before.is_file() {
            return self.encode(file, name, sites);
        }
        let len = before
            .len()
            .saturating_sub(file.stream_position().map_err(failed)?);
        let input = Unchanging { file, before };
        // Files in /proc say that they are empty.
        self.encode_at(
            input,
            Some(len).filter(|&len| len > 0),
            name.as_ref(),
            sites,
        )
    }

    pub(crate) fn encode_at(
        &self,
        input: impl Read + Send,
        len: Option<u64>,
        name: &OsStr,
        sites: &Sites,
    ) -> Result<Manifest, Error> {
        let stripe_size =
            (self.stripe_size).unwrap_or_else(|| StripeSize::for_layout(&self.layout, len));
        stripe_size.check_footprint(&self.layout)?;
        if len.is_some_and(|len| len.div_ceil(stripe_size.bytes()) > Content::MAX_STRIPES) {
            return Err(crate::FormatError::TooManyStripes.into());
        }
        let frame = Frame::new(&self.layout, stripe_size);
        let roots = sites.0.connect(&self.options.cleanup);
        let slots = self.slots(name, &roots).map_err(Error::nothing_stored)?;
        let writers = Writers::start(&frame, slots, len, &self.options.cleanup);
        let write = || {
            writers.check()?;
            let manifest = self.write_records(&frame, Input::new(input, name), len, &writers)?;
            writers.seal(&Trailers::new(&frame, &manifest));
            writers.check().map(|()| manifest)
        };
        let manifest = write().map_err(Error::nothing_stored)?;
        self.publish(&writers, manifest.id()).map(|()| manifest)
    }

    fn slots(&self, name: &OsStr, roots: &Roots) -> Result<Vec<Slot>, Error> {
        let (name, nodes) = (names::fragment_name(name)?, self.layout.nodes());
        let places: Vec<Place> = (nodes.iter().zip(folder_names(nodes)))
            .map(|(node, folder)| Ok(roots.of_node(node)?.join(folder).join(&name)))
            .collect::<Result<_, Error>>()?;
        let taken = first_taken(&places.iter().collect::<Vec<_>>())?;
        // Another job may fill a place meanwhile. In a bucket, providing for that would cost a copy.
        let is_local = places.iter().all(|place| !place.store.is_remote());
        let replaces = taken.is_some() || (self.overwrite && is_local);
        if let Some(place) = taken.filter(|_| !self.overwrite) {
            return Err(Error::Exists(place.to_string()));
        }
        let slot = |(node, place)| Slot {
            node,
            place,
            replaces,
        };
        Ok(places.into_iter().enumerate().map(slot).collect())
    }

    fn write_records(
        &self,
        frame: &Frame,
        input: Input<'_, impl Read + Send>,
        len: Option<u64>,
        writers: &Writers,
    ) -> Result<Manifest, Error> {
        let size = frame.stripe_size;
        let input = Mutex::new(input);
        let summary = Turns::new(0, (Content::builder(size), Vec::new()));
        let work = || -> Result<(), Stop> {
            let code = frame.code(self.options.field_backend());
            let (mut data, mut records) = (Vec::new(), Records::default());
            loop {
                let Some(stripe) = lock(&input).next(size, &mut data)? else {
                    return Ok(());
                };
                let hash = size.hash(stripe, &data)?;
                let root = records.encode(frame, &code, stripe, &data);
                for writer in writers.iter() {
                    if !writer.append(stripe, Some(records.of(writer.slot.node)))? {
                        return Err(writer.take_failure().map_or(Stop::Halted, Stop::Failed));
                    }
                }
                summary.take(stripe, |(content, roots)| {
                    roots.push(root);
                    Ok(content.push(hash)?)
                })?;
                self.options.report(data.len());
            }
        };
        let stripes = len.map_or(u64::MAX, |len| len.div_ceil(size.bytes()));
        parallel::workers(self.options.workers(frame, stripes, false), work, || {
            writers.halt();
            summary.halt();
        })?;
        let (content, roots) = summary.into_inner();
        Ok(Manifest::new(content.finish(), self.layout.clone(), roots)?)
    }

    /// Gives the flushed drafts their names.
    fn publish(&self, writers: &Writers, id: FileId) -> Result<(), Error> {
        let slots = || writers.iter().map(|writer| &writer.slot);
        let local: Vec<_> = slots()
            .map(|slot| &slot.place)
            .filter(|place| !place.store.is_remote())
            .collect();
        // Two jobs that renamed at once could leave too little of either version.
        let _locks = writers.lock().map_err(Error::nothing_stored)?;
        if slots().any(|slot| slot.replaces) {
            // From the first rename on the old version may be lost, so the new one must be safe.
            writers.settle().map_err(Error::nothing_stored)?;
        } else if let Some(place) = first_taken(&local).map_err(Error::nothing_stored)? {
            return Err(Error::Exists(place.to_string()));
        }
        let published = self.options.cleanup.shield(|| writers.publish());
        published.map_err(|error| Error::write("the fragments", error).nothing_stored())?;
        writers.settle()?;
        writers.check().map_err(|cause| {
            let stored = writers.iter().filter(|writer| writer.is_alive());
            let stored: NodeSet = stored.map(|writer| writer.slot.node).collect();
            let replaces = slots().any(|slot| slot.replaces);
            cause.partly_stored(id, &self.layout, &stored, replaces)
        })
    }
}

fn first_taken<'a>(places: &[&'a Place]) -> Result<Option<&'a Place>, Error> {
    let taken = parallel::map(
        Place::concurrency(places.iter().copied()),
        places,
        |place| (place.store.is_taken(&place.path)).map_err(|error| Error::write(place, error)),
    );
    let taken = taken.into_iter().collect::<Result<Vec<_>, _>>()?;
    Ok(taken
        .iter()
        .position(|&is_taken| is_taken)
        .map(|index| places[index]))
}

/// The input, cut into stripes.
struct Input<'a, R> {
    reader: R,
    name: &'a OsStr,
    /// The number of the next stripe, or `None` after the last.
    next: Option<u64>,
}

impl<'a, R: Read> Input<'a, R> {
    fn new(reader: R, name: &'a OsStr) -> Self {
        let next = Some(0);
        Self { reader, name, next }
    }

    /// Reads the next stripe into `data`, and gives its number.
    fn next(&mut self, size: StripeSize, data: &mut Vec<u8>) -> Result<Option<u64>, Error> {
        let Some(stripe) = self.next.take() else {
            return Ok(None);
        };
        if data.len() != size.get() {
            *data = vec![0; size.get()];
        }
        let mut len = 0;
        while len < data.len() {
            match self.reader.read(&mut data[len..]) {
                Ok(0) => break,
                Ok(more) => len += more,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(Error::read(self.name.display(), error)),
            }
        }
        data.truncate(len);
        self.next = (len == size.get()).then_some(stripe + 1);
        Ok((len > 0 || stripe == 0).then_some(stripe))
    }
}

/// A file that fails to read once it has changed.
struct Unchanging<'a> {
    file: &'a File,
    before: Metadata,
}

impl Read for Unchanging<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.file.read(buffer)?;
        match version(&self.file.metadata()?) == version(&self.before) {
            true => Ok(len),
            false => Err(io::Error::other("it changed while it was being read")),
        }
    }
}

/// What a write to a file changes. A program can set the time of modification back, but not `ctime`.
fn version(file: &Metadata) -> impl PartialEq {
    #[cfg(unix)]
    let changed = {
        use std::os::unix::fs::MetadataExt;
        (file.ctime(), file.ctime_nsec())
    };
    #[cfg(not(unix))]
    let changed = ();
    (file.len(), file.modified().ok(), changed)
}
