//! Asking the nodes, as both a client and a healing node do.

mod listing;
mod patience;
mod reading;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use mbf::NodeSet;
use quinn::Connection;
use tokio::sync::watch;

pub(crate) use self::listing::{Listed, Pager, Wait};
use self::reading::Pace;
pub(crate) use self::reading::Source;
use crate::net::{Close, Dialler, Link, LinkState};
use crate::{Cluster, SecretKey};

const CLOSE_POLLS: usize = 50;

/// What is wrong with each node that did not do its part.
pub(crate) type Complaints = BTreeMap<usize, String>;

/// A member's links to all the nodes.
#[derive(Debug)]
pub(crate) struct Peers {
    pub(crate) cluster: Cluster,
    /// Who we are, if we are a node. Our link to ourselves is never dialled.
    me: Option<usize>,
    dialler: Arc<Dialler>,
    links: Vec<Link>,
    pace: Pace,
}

impl Peers {
    /// Starts dialling, in tasks of the current runtime.
    pub(crate) fn start(
        key: SecretKey,
        roster: watch::Receiver<Cluster>,
        me: Option<usize>,
    ) -> Arc<Self> {
        let cluster = roster.borrow().clone();
        let count = cluster.nodes().len();
        let dialler = Arc::new(Dialler::new(key, roster));
        let links = (0..count)
            .map(|node| Link::new(dialler.clone(), node))
            .collect();
        let peers = Arc::new(Self {
            cluster,
            me,
            dialler,
            links,
            pace: Pace::new(count),
        });
        for node in peers.others() {
            let peers = peers.clone();
            tokio::spawn(async move { peers.link(node).maintain().await });
        }
        peers
    }

    pub(crate) fn others(&self) -> impl Iterator<Item = usize> + use<> {
        let me = self.me;
        (0..self.links.len()).filter(move |&node| Some(node) != me)
    }

    pub(crate) fn link(&self, node: usize) -> &Link {
        &self.links[node]
    }

    /// Wakes whenever a link comes up or goes down.
    pub(crate) fn changes(&self) -> watch::Receiver<()> {
        self.dialler.changes.subscribe()
    }

    pub(crate) fn up(&self) -> NodeSet {
        self.others()
            .filter(|&node| self.link(node).is_up())
            .collect()
    }

    /// The nodes that are not up, and why.
    pub(crate) fn absent(&self) -> Complaints {
        let complaint = |node| match self.link(node).state() {
            LinkState::Up(_) => None,
            LinkState::Dialling => Some((node, "no answer".to_owned())),
            LinkState::Down(why) => Some((node, why)),
        };
        self.others().filter_map(complaint).collect()
    }

    /// Has another go at the nodes that are down. It is waited for only if they are needed.
    pub(crate) fn revive(&self) {
        let are_needed = !self.cluster.quorums().is_quorum(&self.up());
        for link in self.others().map(|node| self.link(node)) {
            match are_needed {
                true => link.retry(),
                false => link.redial(),
            }
        }
    }

    /// Waits until a quorum is up, or every dial has ended without one.
    pub(crate) async fn until_quorum(&self) -> bool {
        let mut changes = self.changes();
        loop {
            let is_dialling = |node| matches!(self.link(node).state(), LinkState::Dialling);
            let may_change = self.others().any(is_dialling);
            if self.cluster.quorums().is_quorum(&self.up()) {
                return true;
            }
            if !may_change || changes.changed().await.is_err() {
                return false;
            }
        }
    }

    /// Closes every connection for good, and waits briefly until that has been sent, so that the
    /// nodes do not keep our places until a time-out.
    pub(crate) async fn close(&self) {
        let sent = |connection: &Connection| connection.stats().udp_tx.datagrams;
        let mut closing = Vec::new();
        for node in self.others() {
            if let LinkState::Up(connection) = self.link(node).state() {
                let before = sent(&connection);
                Close::Done.apply(&connection, "done");
                closing.push((connection, before));
            }
        }
        for _ in 0..CLOSE_POLLS {
            tokio::time::sleep(Duration::from_millis(1)).await;
            if closing
                .iter()
                .all(|(connection, before)| sent(connection) > *before)
            {
                break;
            }
        }
    }
}
