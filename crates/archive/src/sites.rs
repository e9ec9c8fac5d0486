//! [`store::Sites`], with this crate's errors.

use std::path::{Path, PathBuf};

use store::Site;

use crate::Error;

/// Where each node's fragments go: to `<site>/<node>/<file name>.mec`.
///
/// ```
/// use archive::Sites;
/// use archive::store::{Memory, Site};
///
/// let sites = Sites::folder("fragments")
///     .with("nas", Site::folder("/mnt/nas"))
///     .with("cache", Site::store(Memory::new()));
/// ```
#[derive(Clone, Debug, Default)]
pub struct Sites(pub(crate) store::Sites);

impl Sites {
    /// The longest sites file, in bytes.
    pub const MAX_FILE_LEN: u64 = store::Sites::MAX_FILE_LEN;

    /// No site for any node yet.
    #[must_use]
    pub fn new() -> Self {
        Self::default()
    }

    /// One folder for all nodes.
    pub fn folder(path: impl Into<PathBuf>) -> Self {
        Site::folder(path).into()
    }

    /// Puts `node` at `site`. Any site that it had before is still searched.
    #[must_use]
    pub fn with(self, node: impl Into<String>, site: Site) -> Self {
        Self(self.0.with(node, site))
    }

    /// Reads a sites file. Its relative paths start at the folder that holds it.
    ///
    /// # Errors
    /// If it cannot be read or is wrong. The message never repeats a secret from it.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        Ok(Self(store::Sites::load(path)?))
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
        Ok(Self(store::Sites::parse(content, base)?))
    }

    /// What to tell the user if the file's encoding was guessed: a wrong guess names other folders.
    #[must_use]
    pub fn warning(&self) -> Option<&str> {
        self.0.warning()
    }

    /// The folders that do not exist, perhaps because a disk is not mounted. Writing makes them.
    pub fn missing_folders(&self) -> impl Iterator<Item = &Path> {
        self.0.missing_folders()
    }

    /// Whether the folders of a sites file are fit to be made: see [`store::Sites::check_folders`].
    ///
    /// # Errors
    /// If one plainly names another machine or holds an unexpanded variable.
    pub fn check_folders(&self) -> Result<(), Error> {
        Ok(self.0.check_folders()?)
    }

    /// The folders that are empty while another is not, as the mount point of an absent disk is.
    pub fn empty_folders(&self) -> impl Iterator<Item = &Path> {
        self.0.empty_folders()
    }
}

/// One site for all nodes.
impl From<Site> for Sites {
    fn from(site: Site) -> Self {
        Self(site.into())
    }
}
