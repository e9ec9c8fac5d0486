//! Storing files and folders by name, each as the successor of what that name stood for.

mod commit;
mod packing;

use std::ffi::OsStr;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use mbf::Formula;
use mec::Layout;

use crate::format::Frame;
use crate::format::v2::{Encoding, Stamp};
use crate::stripes::{Blueprint, v2::Plan};
use crate::writing::Input;
use crate::{Error, FileId, FormatError, Options, Sites, StripeSize, reading};

/// A chosen stripe size is halved while coding one stripe takes more than this.
const FOOTPRINT_GOAL: u64 = 32 << 20;

/// No clock is believed beyond this, in the year 2262, so that generations have room to count on.
const LATEST_TIME: u128 = 1 << 63;

/// Stores files as one fragment file for each node of a layout, in format 2 unless told otherwise.
///
/// No fragment file gets its name before all are whole and flushed. If a job fails sooner, the
/// sites are as they were; if it is killed later, a [`Search`](crate::Search) still finds the old
/// version or the new. Of two jobs that store one name at once in folders, one fails.
#[derive(Clone, Debug)]
pub struct Archiver {
    layout: Layout,
    policy: Formula,
    format: Format,
    stripe_size: Option<StripeSize>,
    max_symbols: usize,
    overwrite: bool,
    allow_missing: bool,
    mode: Option<u32>,
    time: Option<SystemTime>,
    options: Options,
}

/// A version of the fragment file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// For readers of release 0.1. It holds no name or time, and damage costs whole stripes.
    V1,
    /// It holds the name and the order of versions, and damage costs blocks of 4 KiB.
    #[default]
    V2,
}

/// What an [`Archiver`] stored.
#[derive(Debug)]
#[non_exhaustive]
pub struct Receipt {
    /// The file's id.
    pub id: FileId,
    /// Its length.
    pub file_len: u64,
    /// The nodes that have no fragment of it, and why. See [`Archiver::allow_missing`].
    pub missing: Vec<(String, Error)>,
    /// The other nodes that may still hold a fragment of a replaced version, being out of reach.
    pub unreached: Vec<String>,
    /// Why other fragments of replaced versions could not be deleted.
    pub undeleted: Vec<Error>,
    /// The sockets, pipes and devices in a folder, which are not stored.
    pub skipped: Vec<PathBuf>,
}

impl Archiver {
    /// An archiver that replaces nothing, and needs every site.
    #[must_use]
    pub fn new(layout: &Layout) -> Self {
        Self {
            layout: layout.clone(),
            policy: layout.formula().clone(),
            format: Format::default(),
            stripe_size: None,
            max_symbols: usize::MAX,
            overwrite: false,
            allow_missing: false,
            mode: None,
            time: None,
            options: Options::new(),
        }
    }

    /// Records the policy that the layout was planned for, in place of the layout's own formula.
    #[must_use]
    pub fn policy(mut self, policy: &Formula) -> Self {
        self.policy = policy.clone();
        self
    }

    /// Writes this format.
    #[must_use]
    pub fn format(mut self, format: Format) -> Self {
        self.format = format;
        self
    }

    /// Uses this size in place of one that suits the layout and the file.
    #[must_use]
    pub fn stripe_size(mut self, size: StripeSize) -> Self {
        self.stripe_size = Some(size);
        self
    }

    /// Cuts a flat layout into no more symbols than this, unless it has more as it is. Fewer code
    /// faster, and outlast less scattered damage.
    #[must_use]
    pub fn max_symbols(mut self, symbols: usize) -> Self {
        self.max_symbols = symbols;
        self
    }

    /// Whether a stored file of the same name may be replaced. Its fragments are then deleted from
    /// the sites, once the new ones are safe.
    #[must_use]
    pub fn overwrite(mut self, overwrite: bool) -> Self {
        self.overwrite = overwrite;
        self
    }

    /// Whether it is a success if only some nodes can be written, as long as those satisfy the
    /// policy. A site whose folder does not exist then counts as missing, unless none exists.
    /// This needs format 2, or the fragments that a missing node keeps could pass for the later ones.
    #[must_use]
    pub fn allow_missing(mut self, allow: bool) -> Self {
        self.allow_missing = allow;
        self
    }

    /// Takes the input to have these Unix permissions. Neither its fragments nor a decoded copy
    /// will be more open.
    #[must_use]
    pub fn mode(mut self, mode: u32) -> Self {
        self.mode = Some(mode & 0o777);
        self
    }

    /// Records this time in place of the clock's. A version still comes after those that it finds.
    #[must_use]
    pub fn time(mut self, time: SystemTime) -> Self {
        self.time = Some(time);
        self
    }

    /// Sets how it runs.
    #[must_use]
    pub fn options(mut self, options: Options) -> Self {
        self.options = options;
        self
    }

    /// Stores all that `input` gives, as the file `name`.
    ///
    /// # Errors
    /// If a node has no site, the name is taken, or reading or writing fails. A stored file is not
    /// replaced by an empty input, which mostly comes from a program that failed, nor while the
    /// nodes that are out of reach could rebuild it.
    pub fn store(
        &self,
        mut input: impl Read + Send,
        name: impl AsRef<OsStr>,
        sites: &Sites,
    ) -> Result<Receipt, Error> {
        let input = Input {
            reader: &mut input,
            name: name.as_ref(),
            len: None,
            mode: None,
        };
        self.run(input, Kind::Stream, sites)
    }

    /// Stores the rest of an open file with its permissions, and makes sure that it did not change
    /// meanwhile.
    ///
    /// # Errors
    /// As for [`store`](Self::store), and if the file's length or time of change moves. An empty
    /// regular file does replace a stored one.
    pub fn store_file(
        &self,
        file: &File,
        name: impl AsRef<OsStr>,
        sites: &Sites,
    ) -> Result<Receipt, Error> {
        let is_regular = file.metadata().is_ok_and(|file| file.is_file());
        let kind = if is_regular { Kind::File } else { Kind::Stream };
        reading::with_file(file, name.as_ref(), |input| self.run(input, kind, sites))
    }

    /// Stores the contents of a folder as a tar stream, for
    /// [`Decoder::unpack`](crate::Decoder::unpack). Only their owner may read the fragments.
    ///
    /// # Errors
    /// As for [`store_file`](Self::store_file), for each file in it, and if a site lies inside it.
    pub fn store_folder(
        &self,
        folder: impl AsRef<Path>,
        name: impl AsRef<OsStr>,
        sites: &Sites,
    ) -> Result<Receipt, Error> {
        packing::check_apart(folder.as_ref(), &self.layout, sites)?;
        let (receipt, skipped) = packing::with_stream(folder.as_ref(), |reader| {
            let input = Input {
                reader,
                name: name.as_ref(),
                len: None,
                mode: Some(0o600),
            };
            self.run(input, Kind::Folder, sites)
        })?;
        Ok(Receipt { skipped, ..receipt })
    }

    /// How the files are made of a version that must have at least this generation.
    fn blueprint(
        &self,
        input: &Input<'_>,
        kind: Kind,
        least: u64,
    ) -> Result<Box<dyn Blueprint>, Error> {
        if self.format == Format::V1 {
            return Ok(Box::new(Frame::choose(
                &self.layout,
                self.stripe_size,
                input.len,
            )?));
        }
        let name = input.name.as_encoded_bytes().to_vec();
        if !Stamp::is_name(&name) {
            let most = Stamp::MAX_NAME_LEN;
            return Err(Error::Input(format!(
                "a name has at most {most} bytes, and no NUL"
            )));
        }
        let time =
            (self.time.unwrap_or_else(SystemTime::now)).duration_since(SystemTime::UNIX_EPOCH);
        let time = time.map_or(0, |time| time.as_nanos().min(LATEST_TIME) as u64);
        let stamp = Stamp {
            is_folder: kind == Kind::Folder,
            mode: input.mode,
            time,
            generation: time.max(least),
            nonce: nonce(),
            name,
        };
        let mut size =
            (self.stripe_size).unwrap_or_else(|| StripeSize::for_layout(&self.layout, input.len));
        loop {
            size.check_footprint(&self.layout)?;
            let rule = (&self.policy, &self.layout);
            let plan =
                Encoding::plan(stamp.clone(), size, rule, self.max_symbols).and_then(Plan::new);
            // Deep layouts hold the input of every gate, which the first choice knows nothing of.
            let is_large = match &plan {
                Ok(plan) => plan.footprint() > FOOTPRINT_GOAL.max(2 * size.footprint(&self.layout)),
                Err(error) => matches!(error, FormatError::Footprint(_)),
            };
            match size
                .halved()
                .filter(|_| is_large && self.stripe_size.is_none())
            {
                Some(smaller) => size = smaller,
                None => return Ok(Box::new(plan?)),
            }
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    File,
    Stream,
    Folder,
}

/// The keys of a hash map come from the system's randomness, which `fastrand`'s seed does not.
fn nonce() -> [u8; 16] {
    use std::hash::{BuildHasher, RandomState};
    let half = |index: u8| u128::from(RandomState::new().hash_one((index, std::process::id())));
    (half(0) << 64 | half(1)).to_le_bytes()
}
