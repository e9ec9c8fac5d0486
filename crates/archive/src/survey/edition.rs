//! One encoding of one content, and the files that hold its records.

use mbf::NodeSet;
use mec::Layout;

use super::Candidate;
use crate::format::v2::Stamp;
use crate::stripes::{Blueprint, Loss, Stripes, v1, v2};
use crate::{Error, FileId, Manifest, Options, StripeSize, folder_names};

/// A file id has one edition for each time that it was encoded, or in format 1 for each layout and
/// stripe size.
#[derive(Debug)]
pub(crate) struct Edition {
    pub(crate) body: Body,
    /// The folder name of each node, if the layout is known.
    pub(crate) folders: Vec<String>,
    pub(crate) files: Vec<FragmentFile>,
}

#[derive(Debug)]
pub(crate) enum Body {
    V1(Box<v1::Body>),
    V2(Box<v2::Body>),
}

/// A file that seems to hold the records of one node.
#[derive(Clone, Debug)]
pub(crate) struct FragmentFile {
    pub(crate) found: Candidate,
    pub(crate) node: usize,
    /// Whether its own seal or header says that it belongs here. Any other may be of a similar file.
    pub(crate) is_certain: bool,
}

impl Edition {
    pub(super) fn new(body: Body, files: Vec<FragmentFile>) -> Self {
        let mut edition = Self {
            body,
            folders: Vec::new(),
            files,
        };
        edition.folders = (edition.layout()).map_or_else(Vec::new, |it| folder_names(it.nodes()));
        edition
    }

    /// Takes a file that does not say what it is for that of `node`.
    pub(super) fn adopt(&mut self, found: Candidate, node: usize, shift: i64) {
        match &mut self.body {
            Body::V1(body) => body.shifts.push(shift),
            Body::V2(body) => body.adopt(node),
        }
        self.files.push(FragmentFile {
            found,
            node,
            is_certain: false,
        });
    }

    /// `None` if the seals are gone and so is all word of some stripe.
    pub(crate) fn id(&self) -> Option<FileId> {
        match &self.body {
            Body::V1(body) => Some(body.manifest.id()),
            Body::V2(body) => Some(body.seal?.id),
        }
    }

    /// Known whenever the id is.
    pub(crate) fn file_len(&self) -> Option<u64> {
        match &self.body {
            Body::V1(body) => Some(body.manifest.content().file_len()),
            Body::V2(body) => Some(body.seal?.file_len),
        }
    }

    /// How many bytes anything is known of, and whether the file ends there.
    pub(crate) fn extent(&self) -> (u64, bool) {
        match &self.body {
            Body::V1(body) => (body.manifest.content().file_len(), true),
            Body::V2(body) => {
                let contents = body.contents(&self.files);
                (contents.len(), contents.has_end())
            }
        }
    }

    pub(crate) fn stripe_size(&self) -> StripeSize {
        match &self.body {
            Body::V1(body) => body.frame.stripe_size,
            Body::V2(body) => body.common.stripe_size,
        }
    }

    pub(crate) fn stamp(&self) -> Option<&Stamp> {
        match &self.body {
            Body::V1(_) => None,
            Body::V2(body) => Some(&body.common.stamp),
        }
    }

    pub(crate) fn blueprint(&self) -> Option<&dyn Blueprint> {
        match &self.body {
            Body::V1(body) => Some(&body.frame),
            Body::V2(body) => Some(body.plan()?),
        }
    }

    pub(crate) fn layout(&self) -> Option<&Layout> {
        self.blueprint().map(Blueprint::layout)
    }

    /// In format 2 this reads the table, the first time.
    pub(crate) fn manifest(&self) -> Option<&Manifest> {
        match &self.body {
            Body::V1(body) => Some(&body.manifest),
            Body::V2(body) => body.manifest(&self.files),
        }
    }

    /// Whether both hold the same bytes in their files.
    pub(crate) fn is_same_as(&self, other: &Self) -> bool {
        match (&self.body, &other.body) {
            (Body::V1(a), Body::V1(b)) => a.manifest == b.manifest,
            (Body::V2(a), Body::V2(b)) => a.common == b.common,
            _ => false,
        }
    }

    pub(crate) fn open(&self) -> Box<dyn Stripes + '_> {
        match &self.body {
            Body::V1(body) => Box::new(v1::Sources::open(body, &self.files)),
            Body::V2(body) => Box::new(v2::Sources::open(body, &self.files)),
        }
    }

    /// How many workers read `stripes` of its stripes.
    pub(crate) fn workers(&self, options: &Options, stripes: u64, sources: &dyn Stripes) -> usize {
        let footprint = match &self.body {
            Body::V1(body) => body.frame.footprint(),
            // The inputs of the gates are rebuilt beside the records.
            Body::V2(body) => body.footprint() * 3 / 2,
        };
        options.workers(
            footprint,
            self.layout(),
            stripes,
            sources.files().is_remote(),
        )
    }

    pub(crate) fn node_name(&self, file: usize) -> &str {
        match &self.body {
            Body::V1(body) => &body.frame.layout.nodes()[self.files[file].node],
            Body::V2(body) => &body.shape(file).header.node,
        }
    }

    /// The node in whose folder a file lies.
    pub(super) fn node_of_folder(&self, file: &Candidate) -> Option<usize> {
        let folder = file.folder_name()?;
        self.folders.iter().position(|name| name == folder)
    }

    pub(crate) fn is_in_a_nodes_folder(&self, file: usize) -> bool {
        let found = &self.files[file].found;
        self.node_of_folder(found).is_some()
            || found.folder_name() == Some(&folder_names(&[self.node_name(file)])[0])
    }

    /// The nodes that have a file, in whatever state.
    pub(crate) fn nodes(&self) -> NodeSet {
        self.files.iter().map(|file| file.node).collect()
    }

    /// Whether the files that count can rebuild the content, if they are sound.
    pub(crate) fn is_sufficient(&self, counts: impl Fn(usize) -> bool) -> bool {
        match &self.body {
            Body::V1(body) => {
                let files = (0..self.files.len()).filter(|&file| counts(file));
                (body.frame.layout)
                    .is_sufficient(&files.map(|file| self.files[file].node).collect())
            }
            Body::V2(body) => body.seal.is_some() && body.is_sufficient(counts),
        }
    }

    pub(crate) fn has_enough_nodes(&self) -> bool {
        self.is_sufficient(|_| true)
    }

    /// Why no decode can begin, if none can: bytes go out only once the id vouches for them.
    pub(crate) fn shortfall(&self) -> Option<Error> {
        let unknown = match &self.body {
            Body::V2(body) if body.is_sufficient(|_| true) => {
                let contents = body.contents(&self.files);
                (contents.seal().is_none()).then(|| contents.first_unknown())
            }
            _ if self.has_enough_nodes() => None,
            _ => return Some(self.too_few(None, &self.nodes())),
        };
        unknown.map(|stripe| match stripe {
            Some(stripe) => Error::Unknown { stripe },
            None => Error::Inconsistent { stripe: 0 },
        })
    }

    /// Whether its stripes' hashes give another id than its seal.
    pub(crate) fn is_refuted(&self) -> bool {
        matches!(&self.body, Body::V2(body) if body.contents(&self.files).is_refuted())
    }

    pub(crate) fn lost(&self, stripe: u64, loss: &Loss) -> Error {
        match loss {
            Loss::Short(sound) => self.too_few(Some(stripe), sound),
            Loss::Inconsistent => Error::Inconsistent { stripe },
        }
    }

    fn too_few(&self, stripe: Option<u64>, present: &NodeSet) -> Error {
        if let Some(layout) = self.layout() {
            return Error::too_few(layout, stripe, present);
        }
        let mut left = present.clone();
        let files = (0..self.files.len()).filter(|&file| left.remove(self.files[file].node));
        Error::TooFew {
            stripe,
            present: files.map(|file| self.node_name(file).to_owned()).collect(),
            missing: Vec::new(),
        }
    }
}

impl FragmentFile {
    /// Whether it lies in the folder of another node, and so shares that node's fate.
    pub(super) fn is_misplaced(&self, edition: &Edition) -> bool {
        !self.is_in_own_folder(edition) && edition.node_of_folder(&self.found).is_some()
    }

    pub(crate) fn is_in_own_folder(&self, edition: &Edition) -> bool {
        let own = edition.folders.get(self.node);
        own.is_some_and(|own| self.found.folder_name() == Some(own))
    }

    /// Whether it is known to be its edition's, and has a name that was meant to last.
    pub(crate) fn is_settled(&self) -> bool {
        self.is_certain && self.found.role.is_settled()
    }
}
