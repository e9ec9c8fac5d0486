//! Making a new cluster's files.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use mbf::{Formula, quote};

use super::cluster::Server;
use super::text::{self, Readers};
use super::{Cluster, Config, cluster_file};
use crate::{Error, PublicKey, SecretKey};

const CLUSTER_FILE: &str = "cluster.toml";
const CLIENT_FILE: &str = "client.toml";

/// A cluster that has yet to be written.
///
/// By default the nodes listen on loopback, on consecutive ports, and each node and one client get
/// a new key.
#[derive(Clone, Debug)]
pub struct Setup {
    policy: Formula,
    layout: Formula,
    base_port: u16,
    stripe_size: Option<u64>,
    addresses: Vec<(String, String)>,
    keys: Vec<(String, PublicKey)>,
    clients: Vec<(String, PublicKey)>,
    overwrite: bool,
}

/// What [`Setup::write`] wrote.
#[derive(Clone, Debug)]
pub struct SetupFiles {
    cluster: Cluster,
    cluster_file: PathBuf,
    nodes: Vec<(String, PathBuf)>,
    client: Option<PathBuf>,
}

impl Setup {
    /// The first node's port, unless [another](Self::base_port) is chosen.
    pub const BASE_PORT: u16 = 7400;

    /// A cluster whose quorums satisfy `policy`. Each of its kernels must satisfy `layout`, so plan
    /// for the dual of the policy.
    #[must_use]
    pub fn new(policy: Formula, layout: Formula) -> Self {
        Self {
            policy,
            layout,
            base_port: Self::BASE_PORT,
            stripe_size: None,
            addresses: Vec::new(),
            keys: Vec::new(),
            clients: Vec::new(),
            overwrite: false,
        }
    }

    /// Gives node number `i` the port `port + i` on loopback, unless it has its own address.
    #[must_use]
    pub fn base_port(mut self, port: u16) -> Self {
        self.base_port = port;
        self
    }

    /// Cuts files into stripes of this many bytes, a power of two. The default is 4 MiB, or less
    /// if the fragments of such a stripe would pass 16 MiB.
    #[must_use]
    pub fn stripe_size(mut self, bytes: u64) -> Self {
        self.stripe_size = Some(bytes);
        self
    }

    /// Puts a node at `host:port`.
    #[must_use]
    pub fn address(mut self, node: impl Into<String>, address: impl Into<String>) -> Self {
        self.addresses.push((node.into(), address.into()));
        self
    }

    /// Takes the key that a node's operator made. No config is written for that node.
    #[must_use]
    pub fn key(mut self, node: impl Into<String>, key: PublicKey) -> Self {
        self.keys.push((node.into(), key));
        self
    }

    /// Admits a client that made its own key. No client's config is written then.
    #[must_use]
    pub fn client(mut self, name: impl Into<String>, key: PublicKey) -> Self {
        self.clients.push((name.into(), key));
        self
    }

    /// Whether existing files may be replaced. The data of a replaced cluster becomes unreadable.
    #[must_use]
    pub fn overwrite(mut self, overwrite: bool) -> Self {
        self.overwrite = overwrite;
        self
    }

    /// Writes `cluster.toml`, `client.toml` and each `<node>/node.toml` into `folder`.
    ///
    /// # Errors
    ///
    /// If the cluster is not valid or one of the files exists, in which case nothing is written,
    /// or if writing fails.
    pub fn write(&self, folder: impl AsRef<Path>) -> Result<SetupFiles, Error> {
        let folder = folder.as_ref();
        Cluster::check_policy(&self.policy)?;
        let (servers, node_keys) = self.servers()?;
        let client_key = self
            .clients
            .is_empty()
            .then(SecretKey::generate)
            .transpose()?;
        let mut clients = self.clients.clone();
        clients.extend(
            client_key
                .iter()
                .map(|key| ("client".to_owned(), key.public())),
        );
        let cluster = Cluster::new(
            self.policy.clone(),
            &self.layout,
            self.stripe_size,
            servers,
            clients,
            None,
        )?;

        let folders = self.node_folders();
        let node_file = |node: usize| folder.join(&folders[node]).join("node.toml");
        let files = SetupFiles {
            nodes: (node_keys.iter())
                .map(|&(node, _)| (cluster.nodes()[node].clone(), node_file(node)))
                .collect(),
            client: client_key.as_ref().map(|_| folder.join(CLIENT_FILE)),
            cluster_file: folder.join(CLUSTER_FILE),
            cluster,
        };
        if let Some(taken) = files.paths().find(|path| !self.overwrite && path.exists()) {
            return Err(Error::Exists(taken.to_owned()));
        }
        for (node, key) in &node_keys {
            Config::write(
                &node_file(*node),
                &format!("../{CLUSTER_FILE}"),
                key,
                self.overwrite,
            )?;
        }
        if let Some((path, key)) = files.client.as_ref().zip(client_key) {
            Config::write(path, CLUSTER_FILE, &key, self.overwrite)?;
        }
        let content = cluster_file::to_text(&files.cluster);
        text::write(
            &files.cluster_file,
            &content,
            Readers::Anyone,
            self.overwrite,
        )?;
        Ok(files)
    }

    /// Each node's address and key, and the secret keys that had to be made for that.
    fn servers(&self) -> Result<(BTreeMap<String, Server>, NewKeys), Error> {
        let addresses = self.by_node(&self.addresses, "address")?;
        let keys = self.by_node(&self.keys, "key")?;
        let (mut servers, mut secrets) = (BTreeMap::new(), Vec::new());
        for (node, name) in self.policy.nodes().iter().enumerate() {
            let address = match addresses[node] {
                Some(address) => address.clone(),
                None => self.loopback_address(node)?,
            };
            let key = match keys[node] {
                Some(key) => *key,
                None => secrets.push_mut((node, SecretKey::generate()?)).1.public(),
            };
            servers.insert(name.clone(), Server { address, key });
        }
        Ok((servers, secrets))
    }

    fn loopback_address(&self, node: usize) -> Result<String, Error> {
        match u16::try_from(usize::from(self.base_port) + node) {
            Ok(port) if port != 0 => Ok(format!("127.0.0.1:{port}")),
            _ => Err(Error::invalid(format_args!(
                "{} ports from {} on do not lie between 1 and 65535",
                self.policy.nodes().len(),
                self.base_port
            ))),
        }
    }

    fn by_node<'a, T>(
        &self,
        given: &'a [(String, T)],
        what: &str,
    ) -> Result<Vec<Option<&'a T>>, Error> {
        let mut values = vec![None; self.policy.nodes().len()];
        for (name, value) in given {
            let refuse = |why| Error::invalid(format_args!("the {what} of {} {why}", quote(name)));
            let node = self.policy.index_of(name);
            let node = node.ok_or_else(|| refuse("is given, but the policy has no such node"))?;
            if values[node].replace(value).is_some() {
                return Err(refuse("is given twice"));
            }
        }
        Ok(values)
    }

    /// A safe folder name for each node, none of which is the name of one of our files.
    fn node_folders(&self) -> Vec<String> {
        let nodes = self.policy.nodes().iter().map(String::as_str);
        archive::folder_names(&nodes.chain([CLUSTER_FILE, CLIENT_FILE]).collect::<Vec<_>>())
    }
}

type NewKeys = Vec<(usize, SecretKey)>;

impl SetupFiles {
    /// The new cluster.
    #[must_use]
    pub fn cluster(&self) -> &Cluster {
        &self.cluster
    }

    /// The public cluster file.
    #[must_use]
    pub fn cluster_file(&self) -> &Path {
        &self.cluster_file
    }

    /// The name and the config of each node whose key was made here.
    pub fn nodes(&self) -> impl ExactSizeIterator<Item = (&str, &Path)> {
        self.nodes
            .iter()
            .map(|(name, path)| (name.as_str(), path.as_path()))
    }

    /// The client's config, if its key was made here.
    #[must_use]
    pub fn client(&self) -> Option<&Path> {
        self.client.as_deref()
    }

    fn paths(&self) -> impl Iterator<Item = &Path> {
        let nodes = self.nodes().map(|(_, path)| path);
        [self.cluster_file()]
            .into_iter()
            .chain(self.client())
            .chain(nodes)
    }
}
