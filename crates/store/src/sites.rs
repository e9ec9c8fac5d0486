//! Which site holds the files of each node.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::cleanup::Cleanup;
use crate::disk::Disk;
use crate::error::Error;
use crate::interface::Store;
use crate::litter::is_litter;
use crate::place::Place;
use crate::site::{Kind, Site};

/// The site of each node. One that is made [`from`](From) a [`Site`] has that for all nodes that
/// are given no other.
#[derive(Clone, Debug, Default)]
pub struct Sites {
    /// Each with its name for messages.
    pub(crate) sites: Vec<(String, Site)>,
    pub(crate) nodes: HashMap<String, usize>,
    /// The site of all other nodes.
    others: Option<usize>,
    pub(crate) warning: Option<String>,
    pub(crate) mistake: Option<String>,
}

impl Sites {
    /// No site for any node yet.
    #[must_use]
    pub fn new() -> Self {
        Self::default()
    }

    /// Puts `node` at `site`. Any site that it had before is still searched.
    #[must_use]
    pub fn with(mut self, node: impl Into<String>, site: Site) -> Self {
        let node = node.into();
        self.nodes.insert(node.clone(), self.sites.len());
        self.sites.push((node, site));
        self
    }

    /// The folders that do not exist, perhaps because a disk is not mounted. Writing makes them.
    pub fn missing_folders(&self) -> impl Iterator<Item = &Path> {
        self.folders().filter(|path| !path.exists())
    }

    /// The folders that are empty while another is not, as the mount point of an absent disk is.
    /// What systems leave unasked, such as `.DS_Store` or `lost+found`, does not count.
    pub fn empty_folders(&self) -> impl Iterator<Item = &Path> {
        let folders = self.folders().filter_map(|path| {
            let mut entries = path.read_dir().ok()?;
            let is_empty =
                entries.all(|entry| entry.is_ok_and(|entry| is_litter(&entry.file_name())));
            Some((path, is_empty))
        });
        let (empty, filled): (Vec<_>, Vec<_>) = folders.partition(|&(_, is_empty)| is_empty);
        let suspects = if filled.is_empty() { Vec::new() } else { empty };
        suspects.into_iter().map(|(path, _)| path)
    }

    fn folders(&self) -> impl Iterator<Item = &Path> {
        self.sites.iter().filter_map(|(_, site)| match site.kind() {
            Kind::Folder(path) => Some(path.as_path()),
            _ => None,
        })
    }

    /// Opens the sites for one job. This reads credentials and makes clients, but sends nothing.
    #[must_use]
    pub fn connect(&self, cleanup: &Cleanup) -> Roots {
        let disk: Arc<dyn Store> = Arc::new(Disk::new());
        #[cfg(feature = "buckets")]
        let mut connector = crate::bucket::Connector::new(cleanup);
        #[cfg(not(feature = "buckets"))]
        let _ = cleanup;
        let mut opened = HashMap::<_, Result<Place, String>>::new();
        let root = |(name, site): &(String, Site)| {
            let open = || match site.kind() {
                Kind::Folder(path) => Ok(Place::new(Arc::clone(&disk), path)),
                Kind::Store(store) => Ok(Place::new(Arc::clone(store), "")),
                #[cfg(feature = "buckets")]
                Kind::Bucket(bucket) => connector.connect(bucket),
                #[cfg(feature = "buckets")]
                Kind::Client(client) => Ok(connector.adopt(client)),
            };
            let root = opened.entry(Arc::as_ptr(&site.0)).or_insert_with(open);
            (root.clone()).map_err(|why| match name.is_empty() {
                true => format!("the site: {why}"),
                false => format!("site {}: {why}", mbf::quote(name)),
            })
        };
        Roots {
            roots: self.sites.iter().map(root).collect(),
            nodes: self.nodes.clone(),
            others: self.others,
            disk,
        }
    }
}

impl From<Site> for Sites {
    fn from(site: Site) -> Self {
        Self {
            sites: vec![(String::new(), site)],
            others: Some(0),
            ..Self::default()
        }
    }
}

/// The sites as places, for one job. One that lacks its credentials fails only those who need it.
#[derive(Debug)]
pub struct Roots {
    roots: Vec<Result<Place, String>>,
    nodes: HashMap<String, usize>,
    others: Option<usize>,
    disk: Arc<dyn Store>,
}

impl Roots {
    /// Every site, perhaps more than once, or why it could not be opened.
    #[doc(hidden)]
    pub fn all(&self) -> impl Iterator<Item = Result<&Place, Error>> {
        (0..self.roots.len()).map(|site| self.root(site))
    }

    /// The site of a node.
    ///
    /// # Errors
    /// If it has none, or that could not be opened.
    pub fn of_node(&self, node: &str) -> Result<&Place, Error> {
        let site = self.nodes.get(node).copied().or(self.others);
        let no_site = || Error::Input(format!("no site is given for node {}", mbf::quote(node)));
        self.root(site.ok_or_else(no_site)?)
    }

    /// Any path on this machine, in the same store as the sites that are folders.
    #[doc(hidden)]
    pub fn local(&self, path: impl Into<PathBuf>) -> Place {
        Place::new(Arc::clone(&self.disk), path)
    }

    fn root(&self, site: usize) -> Result<&Place, Error> {
        (self.roots[site].as_ref()).map_err(|why| Error::Input(why.clone()))
    }
}
