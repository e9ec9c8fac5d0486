//! The private config of one node or client.

use std::net::SocketAddr;
use std::num::NonZeroU32;
use std::path::{Path, PathBuf};
use std::time::Duration;

use serde::Deserialize;

use super::text::{self, Readers, quoted};
use crate::{Cluster, Error, PublicKey, SecretKey};

const FORMAT: &str = "mec-member/1";
const EXPIRE_AFTER_SECS: u32 = 3600;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    #[serde(rename = "format")]
    _format: String,
    cluster: PathBuf,
    secret_key: String,
    listen: Option<SocketAddr>,
    data: Option<PathBuf>,
    expire_after_secs: Option<NonZeroU32>,
}

/// A member's private key and where its cluster file is: a `node.toml` or a `client.toml`.
///
/// The cluster file says, by the key, which node or client the member is.
#[derive(Clone, Debug)]
pub struct Config {
    pub(crate) path: PathBuf,
    pub(crate) cluster: PathBuf,
    pub(crate) key: SecretKey,
    pub(crate) listen: Option<SocketAddr>,
    pub(crate) data: PathBuf,
    pub(crate) expire_after: Duration,
    warning: Option<String>,
}

impl Config {
    /// Reads a config. Paths in it count from its own folder.
    ///
    /// # Errors
    ///
    /// If the file cannot be read or is no config. The message never holds the key.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let (file, warning): (File, _) = text::load(path, FORMAT)?;
        let key = SecretKey::from_text(&file.secret_key)
            .map_err(|why| Error::invalid(format_args!("secret_key: {why}")).in_file(path))?;
        let folder = path.parent().unwrap_or(Path::new(""));
        let expire_after = file
            .expire_after_secs
            .map_or(EXPIRE_AFTER_SECS, NonZeroU32::get);
        Ok(Self {
            path: path.to_owned(),
            cluster: folder.join(file.cluster),
            key,
            listen: file.listen,
            data: folder.join(file.data.unwrap_or_else(|| "data".into())),
            expire_after: Duration::from_secs(expire_after.into()),
            warning,
        })
    }

    /// Writes a config with a new key, mode 0600, and gives the public half.
    ///
    /// `cluster` is where the cluster file will be, counted from the config's folder.
    ///
    /// # Errors
    ///
    /// If `path` exists and `overwrite` is false, or cannot be written.
    pub fn generate(
        path: impl AsRef<Path>,
        cluster: &str,
        overwrite: bool,
    ) -> Result<PublicKey, Error> {
        let key = SecretKey::generate()?;
        Self::write(path.as_ref(), cluster, &key, overwrite)?;
        Ok(key.public())
    }

    pub(super) fn write(
        path: &Path,
        cluster: &str,
        key: &SecretKey,
        overwrite: bool,
    ) -> Result<(), Error> {
        let content = format!(
            "# Private: whoever reads this file can act as {public}\n\
             format = {FORMAT:?}\n\
             cluster = {cluster}\n\
             secret_key = {secret:?}\n",
            public = key.public(),
            cluster = quoted(cluster),
            secret = key.to_text(),
        );
        text::write(path, &content, Readers::Owner, overwrite)
    }

    /// The member's key.
    #[must_use]
    pub fn key(&self) -> &SecretKey {
        &self.key
    }

    /// The folder in which a node keeps its data.
    #[must_use]
    pub fn data_folder(&self) -> &Path {
        &self.data
    }

    /// Whether other users of this machine have access to the file, and so to the key.
    #[must_use]
    pub fn is_exposed(&self) -> bool {
        text::is_exposed(&self.path)
    }

    /// What to tell the user if the encoding of the file had to be guessed.
    #[must_use]
    pub fn warning(&self) -> Option<&str> {
        self.warning.as_deref()
    }

    /// Reads the cluster file as it is now.
    ///
    /// # Errors
    ///
    /// As [`Cluster::load`].
    pub fn cluster(&self) -> Result<Cluster, Error> {
        Cluster::load(&self.cluster)
    }

    /// The error for a key that does not have `role` in the cluster.
    pub(crate) fn is_no(&self, role: &str) -> Error {
        let (key, cluster) = (self.key.public(), self.cluster.display());
        Error::invalid(format_args!(
            "its key {key} belongs to no {role} in {cluster}"
        ))
        .in_file(&self.path)
    }
}
