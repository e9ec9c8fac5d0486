//! From a file to fragment files of format 1.

use std::ffi::OsStr;
use std::fs::File;
use std::io::Read;

use mec::Layout;
use store::{Place, Roots};

use crate::format::Frame;
use crate::writing::{Input, Job, Slot};
use crate::{Error, Manifest, Options, Sites, StripeSize, folder_names, names, reading};

/// Writes files in format 1, as one fragment file for each node of a layout. The same content
/// always gives the same bytes, which hold neither a name nor a time. For files that are replaced
/// or must outlast rot, use an [`Archiver`](crate::Archiver).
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
        mut input: impl Read + Send,
        name: impl AsRef<OsStr>,
        sites: &Sites,
    ) -> Result<Manifest, Error> {
        let input = Input {
            reader: &mut input,
            name: name.as_ref(),
            len: None,
            mode: None,
        };
        self.encode_input(input, sites)
    }

    /// Encodes the rest of an open file, and makes sure that it did not change meanwhile. The
    /// fragment files are no more open than it is.
    ///
    /// # Errors
    /// As for [`encode`](Self::encode), and if the file's length or time of change moves.
    pub fn encode_file(
        &self,
        file: &File,
        name: impl AsRef<OsStr>,
        sites: &Sites,
    ) -> Result<Manifest, Error> {
        reading::with_file(file, name.as_ref(), |input| self.encode_input(input, sites))
    }

    pub(crate) fn encode_input(&self, input: Input<'_>, sites: &Sites) -> Result<Manifest, Error> {
        let job = Job {
            blueprint: &Frame::choose(&self.layout, self.stripe_size, input.len)?,
            options: &self.options,
            makes_do_with: &|_| false,
        };
        let roots = sites.0.connect(&self.options.cleanup);
        let slots = (self.slots(input.name, &roots)).map_err(Error::nothing_stored)?;
        let (writers, manifest) = job.write(slots, input)?;
        // Two jobs that renamed at once could leave too little of either version.
        let _locks = writers
            .lock([].into_iter())
            .map_err(Error::nothing_stored)?;
        let free = writers.iter().filter(|writer| !writer.slot.replaces);
        let local = free
            .map(|it| &it.slot.place)
            .filter(|it| !it.store.is_remote());
        if let Some(place) = first_taken(&Vec::from_iter(local)).map_err(Error::nothing_stored)? {
            return Err(Error::Exists(place.to_string()));
        }
        job.publish(&writers, manifest.id(), || manifest)
    }

    fn slots(&self, name: &OsStr, roots: &Roots) -> Result<Vec<Slot>, Error> {
        let (name, nodes) = (names::fragment_name(name)?, self.layout.nodes());
        let places: Vec<Place> = (nodes.iter().zip(folder_names(nodes)))
            .map(|(node, folder)| Ok(roots.of_node(node)?.join(folder).join(&name)))
            .collect::<Result<_, Error>>()?;
        let taken = first_taken(&places.iter().collect::<Vec<_>>())?;
        if let Some(place) = taken.filter(|_| !self.overwrite) {
            return Err(Error::Exists(place.to_string()));
        }
        let is_taken = taken.is_some();
        Ok(Slot::for_all(
            places.into_iter().enumerate().collect(),
            self.overwrite,
            is_taken,
        ))
    }
}

fn first_taken<'a>(places: &[&'a Place]) -> Result<Option<&'a Place>, Error> {
    let taken = Job::taken(places)
        .into_iter()
        .collect::<Result<Vec<_>, _>>()?;
    let first = taken.iter().position(|&is_taken| is_taken);
    Ok(first.map(|index| places[index]))
}
