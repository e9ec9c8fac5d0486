//! Which folder or bucket holds the fragments of each node.

mod parse;

use std::collections::HashMap;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

#[cfg(feature = "buckets")]
pub(crate) use parse::Settings;

use crate::store::{Place, Store};
use crate::{Error, Options};

/// Where each node's fragments go: to `<site>/<node>/<file name>.mec`.
#[derive(Clone, Debug)]
pub struct Sites {
    sites: Vec<(String, Site)>,
    /// The site of each node. Without a map, the first site has them all.
    nodes: Option<HashMap<String, usize>>,
}

#[derive(Clone, Debug)]
enum Site {
    Folder(PathBuf),
    #[cfg(feature = "buckets")]
    Bucket(Box<crate::store::bucket::Config>),
}

impl Sites {
    /// The longest sites file, in bytes.
    pub const MAX_FILE_LEN: u64 = 4 << 20;

    /// One folder for all nodes.
    pub fn folder(path: impl Into<PathBuf>) -> Self {
        Self {
            sites: vec![(String::new(), Site::Folder(path.into()))],
            nodes: None,
        }
    }

    /// Reads a sites file. Its relative paths start at the folder that holds it.
    ///
    /// # Errors
    /// If it cannot be read or is wrong. The message never repeats a secret from it.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        let (path, mut bytes) = (path.as_ref(), Vec::new());
        File::open(path)
            .and_then(|file| file.take(Self::MAX_FILE_LEN + 1).read_to_end(&mut bytes))
            .map_err(|error| Error::read(path.display(), error))?;
        let base = path.parent().unwrap_or(Path::new(""));
        parse::sites(&bytes, base).map_err(|why| Error::Input(format!("{}: {why}", path.display())))
    }

    /// Reads the content of a sites file whose relative paths start at `base`.
    ///
    /// ```
    /// let text = "nas = '/mnt/nas'\n[usb]\npath = '/media/usb'\nnodes = ['usb1', 'usb2']";
    /// assert!(archive::Sites::parse(text, ".").is_ok());
    /// ```
    ///
    /// # Errors
    /// If it is wrong. The message never repeats a secret from it.
    pub fn parse(content: impl AsRef<[u8]>, base: impl AsRef<Path>) -> Result<Self, Error> {
        parse::sites(content.as_ref(), base.as_ref()).map_err(Error::Input)
    }

    /// The folders that do not exist, perhaps because a disk is not mounted. Writing makes them.
    pub fn missing_folders(&self) -> impl Iterator<Item = &Path> {
        self.sites.iter().filter_map(|(_, site)| match site {
            Site::Folder(path) if !path.exists() => Some(path.as_path()),
            _ => None,
        })
    }

    /// Reads credentials and makes clients, but sends nothing.
    pub(crate) fn connect(&self, disk: &Arc<dyn Store>, options: &Options) -> Roots {
        #[cfg(feature = "buckets")]
        let mut connector = crate::store::bucket::Connector::new(&options.cleanup);
        #[cfg(not(feature = "buckets"))]
        let _ = options;
        let root = |(name, site): &(String, Site)| {
            let root: Result<Place, String> = match site {
                Site::Folder(path) => Ok(Place::new(disk, path)),
                #[cfg(feature = "buckets")]
                Site::Bucket(config) => connector.connect(config),
            };
            root.map_err(|why| format!("site {}: {why}", mbf::quote(name)))
        };
        Roots {
            roots: self.sites.iter().map(root).collect(),
            nodes: self.nodes.clone(),
        }
    }
}

/// The sites as places. One that lacks its credentials fails only the jobs that need it.
#[derive(Debug)]
pub(crate) struct Roots {
    roots: Vec<Result<Place, String>>,
    nodes: Option<HashMap<String, usize>>,
}

impl Roots {
    pub(crate) fn single(root: Place) -> Self {
        Self {
            roots: vec![Ok(root)],
            nodes: None,
        }
    }

    pub(crate) fn all(&self) -> impl Iterator<Item = Result<&Place, Error>> {
        (0..self.roots.len()).map(|site| self.root(site))
    }

    pub(crate) fn of_node(&self, node: &str) -> Result<&Place, Error> {
        let site = (self.nodes.as_ref()).map_or(Some(0), |nodes| nodes.get(node).copied());
        let no_site = || Error::Input(format!("no site is given for node {}", mbf::quote(node)));
        self.root(site.ok_or_else(no_site)?)
    }

    fn root(&self, site: usize) -> Result<&Place, Error> {
        (self.roots[site].as_ref()).map_err(|why| Error::Input(why.clone()))
    }
}
