//! `cluster.toml` as text.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::path::Path;

use mbf::{Formula, quote};
use serde::Deserialize;

use super::cluster::{Cluster, Server};
use super::text::{self, quoted};
use crate::{Error, PublicKey};

const FORMAT: &str = "mec-cluster/1";

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    #[serde(rename = "format")]
    _format: String,
    policy: String,
    layout: String,
    stripe_size: u64,
    #[serde(default)]
    node: Vec<NodeTable>,
    #[serde(default)]
    client: Vec<ClientTable>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct NodeTable {
    name: String,
    address: String,
    key: String,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ClientTable {
    name: String,
    key: String,
}

impl Cluster {
    /// Reads a cluster file.
    ///
    /// # Errors
    ///
    /// If it cannot be read or is malformed, if two quorums of its policy can be disjoint, or if a
    /// kernel could not decode under its layout.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let (file, warning) = text::load(path, FORMAT)?;
        cluster_of(file, warning).map_err(|error| error.in_file(path))
    }
}

fn cluster_of(file: File, warning: Option<String>) -> Result<Cluster, Error> {
    let formula = |what: &str, text: &str| {
        (text.parse::<Formula>()).map_err(|why| Error::invalid(format_args!("{what}: {why}")))
    };
    let key = |name: &str, text: &str| {
        (text.parse::<PublicKey>())
            .map_err(|why| Error::invalid(format_args!("the key of {}: {why}", quote(name))))
    };
    let mut servers = BTreeMap::new();
    for NodeTable {
        name,
        address,
        key: text,
    } in file.node
    {
        let key = key(&name, &text)?;
        if servers
            .insert(name.clone(), Server { address, key })
            .is_some()
        {
            return Err(Error::invalid(format_args!(
                "node {} is listed twice",
                quote(&name)
            )));
        }
    }
    let mut clients = Vec::new();
    for client in file.client {
        let key = key(&client.name, &client.key)?;
        clients.push((client.name, key));
    }
    let (policy, layout) = (
        formula("policy", &file.policy)?,
        formula("layout", &file.layout)?,
    );
    Cluster::new(
        policy,
        &layout,
        Some(file.stripe_size),
        servers,
        clients,
        warning,
    )
}

pub(super) fn to_text(cluster: &Cluster) -> String {
    let mut text = format!(
        "# Public. Addresses and clients may change at any time. A change to anything else makes\n\
         # another cluster, which cannot use this one's data.\n\
         format = {FORMAT:?}\npolicy = {}\nlayout = {}\nstripe_size = {}\n",
        quoted(cluster.policy()),
        quoted(cluster.layout().formula()),
        cluster.stripe_size().get(),
    );
    for (node, name) in cluster.nodes().iter().enumerate() {
        let Server { address, key } = cluster.server(node);
        let (name, address) = (quoted(name), quoted(address));
        let _ = write!(
            text,
            "\n[[node]]\nname = {name}\naddress = {address}\nkey = \"{key}\"\n"
        );
    }
    for (name, key) in cluster.clients() {
        let _ = write!(
            text,
            "\n[[client]]\nname = {}\nkey = \"{key}\"\n",
            quoted(name)
        );
    }
    text
}
