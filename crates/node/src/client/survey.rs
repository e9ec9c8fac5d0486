//! What the cluster holds, and how it is doing.

use std::collections::BTreeMap;
use std::time::{Duration, SystemTime};

use archive::FileId;
use futures_util::future::join_all;
use mbf::NodeSet;

use super::Client;
use crate::config::Member;
use crate::entry::{Entry, State};
use crate::peers::{Listed, Pager, Wait};
use crate::{Cluster, Error, Problems};

/// A node is reported as down only after a fair wait.
const STATUS_WAIT: Wait = Wait {
    for_absent: Duration::from_millis(1500),
    is_eager: false,
};
const HEALTH_TIMEOUT: Duration = Duration::from_secs(5);

/// The files for which a kernel vouches.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Listing {
    /// The files, in the order of their ids.
    pub files: Vec<FileInfo>,
    /// How many uploads were left out because only nodes short of a kernel list them.
    pub unconfirmed: usize,
    /// The nodes that did not answer.
    pub problems: Problems,
}

/// One file, however often it was put. Its health is that of its best upload.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FileInfo {
    /// Its BLAKE3 hash.
    pub id: FileId,
    /// Its length in bytes, as its manifest states.
    pub len: u64,
    /// The clients that put it.
    pub owners: Vec<String>,
    /// When it was first stored, by the median of the nodes' clocks.
    pub stored_at: SystemTime,
    /// The nodes that are up, but do not hold all of their part yet.
    pub unhealed: Vec<String>,
    /// Whether the nodes that are up and hold all of their part are enough to read it.
    pub is_readable: bool,
    /// The nodes that say that it is no codeword, as they found when they tried to heal it.
    pub invalid_on: Vec<String>,
}

/// The state of the cluster, as far as its nodes tell the truth.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Status {
    /// Each node, in the policy's order.
    pub nodes: Vec<NodeStatus>,
    /// Whether a kernel is up.
    pub can_read: bool,
    /// Whether a quorum is up and has working disks.
    pub can_write: bool,
    /// The files, and what each of them lacks.
    pub listing: Listing,
}

/// The state of one node.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct NodeStatus {
    /// Its name in the policy.
    pub name: String,
    /// Its address in the cluster file.
    pub address: String,
    /// Whether it answered.
    pub is_up: bool,
    /// Why it did not answer, or cannot write.
    pub problem: Option<String>,
    /// For how many files it is up, but does not hold all of its part yet.
    pub unhealed_files: usize,
}

impl Client {
    /// Lists the files that a kernel vouches for.
    ///
    /// # Errors
    ///
    /// If the nodes that answer are no kernel.
    pub fn list(&self) -> Result<Listing, Error> {
        let (listing, pager) = self.runtime().block_on(self.survey(Wait::USUAL));
        match self.cluster().quorums().is_kernel(&pager.answering) {
            true => Ok(listing),
            false => {
                let what = "cannot list the files: the nodes that are up are no kernel";
                Err(Error::unavailable(what, listing.problems))
            }
        }
    }

    /// Asks every node how it is. This takes some seconds if too few are up.
    #[must_use]
    pub fn status(&self) -> Status {
        let (listing, pager) = self.runtime().block_on(self.survey(STATUS_WAIT));
        let (up, mut complaints) = (pager.answering, pager.complaints);
        let faults = self
            .runtime()
            .block_on(join_all(up.iter().map(|node| self.disk_fault(node))));
        complaints.extend(faults.into_iter().flatten());
        let cluster = self.cluster();
        let node_status = |(node, name): (usize, &String)| NodeStatus {
            name: name.clone(),
            address: cluster.server(node).address.clone(),
            is_up: up.contains(node),
            problem: complaints.get(&node).cloned(),
            unhealed_files: listing
                .files
                .iter()
                .filter(|file| file.unhealed.contains(name))
                .count(),
        };
        let writable = up
            .iter()
            .filter(|node| !complaints.contains_key(node))
            .collect();
        Status {
            nodes: cluster
                .nodes()
                .iter()
                .enumerate()
                .map(node_status)
                .collect(),
            can_read: cluster.quorums().is_kernel(&up),
            can_write: cluster.quorums().is_quorum(&writable),
            listing,
        }
    }

    async fn disk_fault(&self, node: usize) -> Option<(usize, String)> {
        let fault = match tokio::time::timeout(HEALTH_TIMEOUT, self.peers.link(node).health()).await
        {
            Ok(Ok(fault)) => fault?,
            Ok(Err(error)) => error.to_string(),
            Err(_) => "stopped answering".to_owned(),
        };
        Some((node, fault))
    }

    async fn survey(&self, wait: Wait) -> (Listing, Pager<'_>) {
        self.peers.revive();
        let cluster = self.cluster();
        let mut pager = Pager::new(&self.peers, self.peers.others().collect(), None, wait);
        let (mut files, mut unconfirmed) = (BTreeMap::<(FileId, u64), FileInfo>::new(), 0);
        while let Some(page) = pager.next().await {
            unconfirmed += page.iter().filter(|listed| !listed.is_believed).count();
            for listed in page.iter().filter(|listed| listed.is_believed) {
                let upload = FileInfo::of(cluster, listed, &pager.answering);
                let key = (upload.id, upload.len);
                let merged = files.remove(&key).into_iter().fold(upload, FileInfo::merge);
                files.insert(key, merged);
            }
        }
        let (files, problems) = (
            files.into_values().collect(),
            cluster.problems(&pager.complaints),
        );
        (
            Listing {
                files,
                unconfirmed,
                problems,
            },
            pager,
        )
    }
}

impl FileInfo {
    fn of(cluster: &Cluster, listed: &Listed, up: &NodeSet) -> Self {
        let nodes_with = |test: fn(&Entry) -> bool| -> NodeSet {
            listed
                .entries
                .iter()
                .filter(|(_, entry)| test(entry))
                .map(|&(node, _)| node)
                .collect()
        };
        let whole = nodes_with(|entry| entry.missing == 0);
        let condemning = nodes_with(|entry| entry.state == State::Invalid);
        let mut times: Vec<u64> = listed
            .entries
            .iter()
            .map(|(_, entry)| entry.stored_at)
            .collect();
        times.sort_unstable();
        let stored_at = Duration::from_secs(times[(times.len() - 1) / 2].min(u32::MAX.into()));
        let unhealed = up.difference(&whole).difference(&condemning);
        Self {
            id: listed.claim.key.id,
            len: listed.claim.file_len,
            owners: vec![cluster.name_of(Member::Client(listed.claim.key.upload.owner))],
            stored_at: SystemTime::UNIX_EPOCH + stored_at,
            unhealed: cluster
                .policy()
                .names_of(&unhealed)
                .map(str::to_owned)
                .collect(),
            is_readable: cluster.code().can_decode(&whole),
            invalid_on: cluster
                .policy()
                .names_of(&condemning)
                .map(str::to_owned)
                .collect(),
        }
    }

    /// Joins two uploads of one file.
    fn merge(self, other: Self) -> Self {
        let badness = |file: &Self| {
            (
                !file.is_readable,
                file.invalid_on.len(),
                file.unhealed.len(),
            )
        };
        let (mut best, rest) = if badness(&self) <= badness(&other) {
            (self, other)
        } else {
            (other, self)
        };
        best.stored_at = best.stored_at.min(rest.stored_at);
        best.owners.extend(rest.owners);
        best.owners.sort();
        best.owners.dedup();
        best
    }
}
