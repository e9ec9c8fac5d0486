//! Reading a file: finding its uploads, and taking each stripe from one that works.

use std::cmp::Reverse;
use std::collections::{BTreeSet, VecDeque};
use std::io::Write;
use std::sync::Arc;

use archive::{FileId, Manifest};
use bytes::Bytes;
use gavid::{Commitment, Output};
use mbf::NodeSet;
use tokio::task::JoinHandle;

use super::{Client, Transfer};
use crate::Error;
use crate::entry::{Claim, State};
use crate::name::Name;
use crate::peers::{Complaints, Listed, Pager, Peers, Source, Wait};

/// The stripes being read take about this many bytes, counting the check of their encoding.
const WINDOW_BYTES: usize = 64 << 20;
const MAX_STRIPES_IN_FLIGHT: usize = 8;
/// How many uploads are tried that no kernel vouches for. A liar can invent any number.
const MAX_UNCONFIRMED: usize = 4;

/// One get. Any client may store a manifest under any id, so it tries one upload after another.
/// They all have the cluster's stripe size, and each goes on where the last one failed.
struct Download<'a, W> {
    client: &'a Client,
    id: FileId,
    output: W,
    /// How many stripes are written.
    written: u64,
    tried: BTreeSet<Claim>,
    /// Why the most promising upload failed.
    failure: Option<String>,
    /// The nodes that list a failed upload for which no kernel vouches.
    unconfirmed_by: NodeSet,
    complaints: Complaints,
}

/// A read in the background, which ends when this is dropped.
struct Task(JoinHandle<(Result<Bytes, String>, Complaints)>);

impl Drop for Task {
    fn drop(&mut self) {
        self.0.abort();
    }
}

impl Client {
    /// Writes the file `id` to `output`, in bounded memory.
    ///
    /// Every stripe is checked against the id before it is written, so after an error `output`
    /// holds a true beginning of the file. Any kernel of healed nodes is enough.
    ///
    /// # Errors
    ///
    /// If the cluster has no such file, too few nodes can serve it, or `output` fails.
    pub fn get(&self, id: FileId, output: impl Write) -> Result<Transfer, Error> {
        self.peers.revive();
        let mut download = Download {
            client: self,
            id,
            output,
            written: 0,
            tried: BTreeSet::new(),
            failure: None,
            unconfirmed_by: NodeSet::default(),
            complaints: Complaints::new(),
        };
        let file_len = download.run()?;
        download.output.flush().map_err(Error::Output)?;
        let problems = self.cluster().problems(&download.complaints);
        Ok(Transfer {
            id,
            file_len,
            problems,
        })
    }
}

impl<W: Write> Download<'_, W> {
    /// Gives the file's length.
    fn run(&mut self) -> Result<u64, Error> {
        let (peers, runtime) = (&*self.client.peers, self.client.runtime());
        let pager = |wait| Pager::new(peers, peers.others().collect(), Some(self.id), wait);
        // The first kernel to answer nearly always knows a good upload. If not, ask everybody.
        let (mut eager, mut thorough) = (
            pager(Wait {
                is_eager: true,
                ..Wait::USUAL
            }),
            pager(Wait::USUAL),
        );
        let mut page = runtime.block_on(eager.next());
        let was_cut_short = page.iter().flatten().any(|listed| listed.is_believed);
        let pager = if was_cut_short {
            &mut thorough
        } else {
            &mut eager
        };
        let mut unconfirmed = Vec::new();
        while let Some(listed) = page {
            let (believed, doubted): (Vec<_>, Vec<_>) =
                listed.into_iter().partition(|listed| listed.is_believed);
            if let Some(file_len) = self.try_each(believed)? {
                return Ok(file_len);
            }
            unconfirmed.extend(doubted);
            unconfirmed.sort_by_key(|listed| Reverse(listed.entries.len()));
            unconfirmed.truncate(MAX_UNCONFIRMED);
            page = runtime.block_on(pager.next());
        }
        match self.try_each(unconfirmed)? {
            Some(file_len) => Ok(file_len),
            None => Err(self.error(&pager.answering, std::mem::take(&mut pager.complaints))),
        }
    }

    fn error(&mut self, answering: &NodeSet, mut complaints: Complaints) -> Error {
        let (id, peers) = (self.id, &self.client.peers);
        let quorums = peers.cluster.quorums();
        complaints.append(&mut self.complaints);
        let problems = peers.cluster.problems(&complaints);
        let why = match self.failure.take() {
            _ if !quorums.is_kernel(&answering.intersection(&peers.up())) => {
                "the nodes that are up are no kernel"
            }
            Some(why) => {
                return Error::Unreadable {
                    what: format!("cannot read {id}: {why}"),
                    problems,
                };
            }
            None if !quorums.is_quorum(answering) => {
                "the nodes that are up cannot give it, but are no quorum"
            }
            None if self.unconfirmed_by.is_empty() => return Error::NotFound(id),
            None => {
                let few = mbf::list(peers.cluster.policy().names_of(&self.unconfirmed_by));
                let what = format!("cannot read {id}: it is known only to {few}, which is too few");
                return Error::Unreadable { what, problems };
            }
        };
        Error::unavailable(format_args!("cannot read {id}: {why}"), problems)
    }

    /// Tries the uploads that are new to us, our own and the healthiest first.
    fn try_each(&mut self, mut uploads: Vec<Listed>) -> Result<Option<u64>, Error> {
        uploads.sort_by_key(|listed| {
            let is_whole =
                |entry: &crate::entry::Entry| entry.state == State::Stored && entry.missing == 0;
            let whole = listed
                .entries
                .iter()
                .filter(|(_, entry)| is_whole(entry))
                .count();
            Reverse((listed.claim.key.upload.owner == self.client.key, whole))
        });
        for listed in uploads {
            if !self.tried.insert(listed.claim) {
                continue;
            }
            let mut complaints = Complaints::new();
            let result = self.copy(listed.claim, &mut complaints)?;
            // Honest nodes contradict a manifest that a liar made up.
            if listed.is_believed {
                self.complaints.append(&mut complaints);
            }
            match result {
                Ok(file_len) => return Ok(Some(file_len)),
                Err(why) if listed.is_believed => drop(self.failure.get_or_insert(why)),
                Err(_) => self
                    .unconfirmed_by
                    .extend(listed.entries.iter().map(|&(node, _)| node)),
            }
        }
        Ok(None)
    }

    /// Writes the rest of the file from one upload. The inner error says why that upload fails.
    fn copy(
        &mut self,
        claim: Claim,
        complaints: &mut Complaints,
    ) -> Result<Result<u64, String>, Error> {
        let upload = claim.key.upload;
        let manifest = match self.manifest(claim, complaints) {
            Ok(manifest) => manifest,
            Err(why) => return Ok(Err(format!("its manifest {why}"))),
        };
        let widest = (WINDOW_BYTES / self.client.cluster().coded_stripe_len())
            .clamp(2, MAX_STRIPES_IN_FLIGHT);
        let mut unread = crate::entry::stripes(&manifest)
            .zip(0..)
            .skip(self.written as usize);
        // The window opens gradually, so that the first stripes show what the link can carry.
        let (mut tasks, mut window) = (VecDeque::new(), 0);
        loop {
            window = widest.min(window + 1);
            for (commitment, index) in unread.by_ref().take(window - tasks.len()) {
                tasks.push_back(self.start(upload.stripe(index), commitment));
            }
            let Some(task) = tasks.pop_front() else {
                return Ok(Ok(manifest.content().file_len()));
            };
            let stripe = self.finish(task, complaints).and_then(|stripe| {
                let is_true = manifest.content().check_stripe(self.written, &stripe);
                is_true
                    .then_some(stripe)
                    .ok_or_else(|| "was stored with other bytes than the id names".into())
            });
            match stripe {
                Ok(stripe) => self.output.write_all(&stripe).map_err(Error::Output)?,
                Err(why) => return Ok(Err(format!("stripe {} {why}", self.written))),
            }
            self.written += 1;
        }
    }

    fn manifest(&self, claim: Claim, complaints: &mut Complaints) -> Result<Manifest, String> {
        let bytes = self.finish(
            self.start(claim.key.upload.manifest(), claim.manifest),
            complaints,
        )?;
        // A false manifest can pass off inner nodes of the id's tree as fewer stripes. It must
        // leave a stripe to check, or it would cut short what another upload began.
        let is_true = |manifest: &Manifest| {
            manifest.id() == self.id && manifest.content().stripe_count() > self.written
        };
        let manifest = self.client.cluster().manifest(&bytes).ok().filter(is_true);
        manifest.ok_or_else(|| "is not that of the file".into())
    }

    fn start(&self, name: Name, commitment: Commitment) -> Task {
        let source = Source {
            name,
            commitment: Some(commitment),
            timeout: self.client.timeout,
        };
        Task(
            self.client
                .runtime()
                .spawn(read(self.client.peers.clone(), source)),
        )
    }

    fn finish(&self, mut task: Task, complaints: &mut Complaints) -> Result<Bytes, String> {
        let ended = self.client.runtime().block_on(&mut task.0);
        let (result, mut more) =
            ended.unwrap_or_else(|error| std::panic::resume_unwind(error.into_panic()));
        // A node's first offence is the one to report: later it is asked only as a last resort.
        more.retain(|node, _| !complaints.contains_key(node));
        complaints.append(&mut more);
        result
    }
}

async fn read(peers: Arc<Peers>, source: Source) -> (Result<Bytes, String>, Complaints) {
    let mut complaints = Complaints::new();
    let result = match peers.read(source, &mut complaints).await {
        Some(Output::Retrieved(data)) => Ok(data),
        Some(_) => Err("is no codeword, so the client that stored it cheated".into()),
        None => Err("is held by too few of the nodes that answer".into()),
    };
    (result, complaints)
}
