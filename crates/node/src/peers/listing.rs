//! Merging the catalogues of all nodes, page by page, and believing only a kernel.

use std::collections::BTreeMap;
use std::time::Duration;

use archive::FileId;
use futures_util::StreamExt;
use futures_util::stream::FuturesUnordered;
use mbf::NodeSet;
use tokio::time::{Instant, timeout_at};

use super::{Complaints, Peers};
use crate::entry::{Claim, Entry, Key, Query};
use crate::net::Frame;

/// How long a page may take.
const PAGE_TIMEOUT: Duration = Duration::from_secs(8);
/// How much longer a connected node is waited for once a quorum has answered.
const STRAGGLER: Duration = Duration::from_secs(2);
/// How many pages a node may hold up with entries that no kernel confirms. Without a limit, a liar
/// could list files for ever.
const MAX_DOUBTFUL_PAGES: u32 = 16;

/// How long to wait for answers.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Wait {
    /// How much longer a node that has not connected is waited for once a quorum has answered.
    pub(crate) for_absent: Duration,
    /// Whether to stop as soon as any entry is believed.
    pub(crate) is_eager: bool,
}

impl Wait {
    pub(crate) const USUAL: Self = Self {
        for_absent: Duration::from_millis(300),
        is_eager: false,
    };
}

/// One claim, and the nodes that make it.
#[derive(Clone, Debug)]
pub(crate) struct Listed {
    pub(crate) claim: Claim,
    pub(crate) entries: Vec<(usize, Entry)>,
    /// Whether those nodes are a kernel, so that one of them is honest.
    pub(crate) is_believed: bool,
}

#[derive(Debug)]
pub(crate) struct Pager<'a> {
    peers: &'a Peers,
    wait: Wait,
    /// `None` after the last page.
    query: Option<Query>,
    /// The nodes that have given every page so far.
    pub(crate) answering: NodeSet,
    pub(crate) complaints: Complaints,
    doubtful_pages: BTreeMap<usize, u32>,
}

type Pages = BTreeMap<usize, Vec<Entry>>;

impl<'a> Pager<'a> {
    /// Lists the uploads of `id`, or of all files, as `nodes` know them.
    pub(crate) fn new(peers: &'a Peers, nodes: NodeSet, id: Option<FileId>, wait: Wait) -> Self {
        Self {
            peers,
            wait,
            query: Some(Query { id, after: None }),
            answering: nodes,
            complaints: Complaints::new(),
            doubtful_pages: BTreeMap::new(),
        }
    }

    /// The next claims, in the order of their keys.
    pub(crate) async fn next(&mut self) -> Option<Vec<Listed>> {
        let query = self.query?;
        let pages = self.collect(query).await;
        self.answering = pages.keys().copied().collect();
        // Beyond the full page that ends first, we would not know all who make a claim.
        let end_of = |page: &[Entry]| page.get(Query::PAGE_LEN - 1).map(|entry| entry.claim.key);
        let end = pages.values().filter_map(|page| end_of(page)).min();
        let listed = self.merge(&pages, end);
        if listed.iter().filter(|listed| listed.is_believed).count() < Query::PAGE_LEN / 2 {
            let limiting = pages
                .iter()
                .filter(|(_, page)| end.is_some() && end_of(page) == end);
            limiting.for_each(|(&node, _)| self.doubt(node));
        }
        self.query = end.map(|end| Query {
            after: Some(end),
            ..query
        });
        Some(listed)
    }

    fn doubt(&mut self, node: usize) {
        let pages = self.doubtful_pages.entry(node).or_default();
        *pages += 1;
        if *pages >= MAX_DOUBTFUL_PAGES {
            self.answering.remove(node);
            self.complaints
                .insert(node, "lists many files that no kernel confirms".into());
        }
    }

    async fn collect(&mut self, query: Query) -> Pages {
        let peers = self.peers;
        let ask = |node| async move { (node, page_of(peers, node, query).await) };
        let mut replies: FuturesUnordered<_> = self.answering.iter().map(ask).collect();
        let (mut awaited, mut pages) = (self.answering.clone(), Pages::new());
        let (last_moment, mut quorum_at) = (Instant::now() + PAGE_TIMEOUT, None);
        while !self.is_enough(&pages) {
            let answered = pages.keys().copied().chain(peers.me).collect();
            if peers.cluster.quorums().is_quorum(&answered) {
                quorum_at.get_or_insert_with(Instant::now);
            }
            let deadline = || match quorum_at {
                Some(at) if awaited.is_disjoint(&peers.up()) => at + self.wait.for_absent,
                Some(at) => at + STRAGGLER.max(self.wait.for_absent),
                None => last_moment,
            };
            let (node, reply) = match timeout_at(deadline(), replies.next()).await {
                Ok(Some(reply)) => reply,
                Err(_) if Instant::now() < deadline() => continue,
                Ok(None) | Err(_) => break,
            };
            awaited.remove(node);
            match reply {
                Ok(page) => drop(pages.insert(node, page)),
                Err(why) => drop(self.complaints.insert(node, why)),
            }
        }
        self.complaints
            .extend(awaited.iter().map(|node| (node, "no answer".to_owned())));
        pages
    }

    fn is_enough(&self, pages: &Pages) -> bool {
        self.wait.is_eager
            && self
                .merge(pages, None)
                .iter()
                .any(|listed| listed.is_believed)
    }

    fn merge(&self, pages: &Pages, end: Option<Key>) -> Vec<Listed> {
        let mut claims = BTreeMap::<Claim, Vec<(usize, Entry)>>::new();
        for (&node, page) in pages {
            for entry in page
                .iter()
                .take_while(|entry| end.is_none_or(|end| entry.claim.key <= end))
            {
                claims.entry(entry.claim).or_default().push((node, *entry));
            }
        }
        let judge = |(claim, entries): (Claim, Vec<(usize, Entry)>)| {
            let config = self.peers.cluster.config(claim.key.upload.manifest());
            let mut claims = gavid::Claims::new(config);
            let is_believed = entries
                .iter()
                .any(|&(node, _)| claims.add(node, ()).is_some());
            Listed {
                claim,
                entries,
                is_believed,
            }
        };
        claims.into_iter().map(judge).collect()
    }
}

async fn page_of(peers: &Peers, node: usize, query: Query) -> Result<Vec<Entry>, String> {
    let is_page = |page: &[Entry]| {
        page.iter().all(|entry| query.matches(entry.claim.key))
            && page.is_sorted_by(|a, b| a.claim.key < b.claim.key)
    };
    match peers
        .link(node)
        .ask(&Frame::List(query), Frame::MAX_PLAIN_LEN)
        .await
    {
        Ok(Frame::Page(page)) if is_page(&page) => Ok(page),
        Ok(Frame::Refused(refusal)) => Err(refusal.to_string()),
        Ok(_) => Err("sent a malformed listing".into()),
        Err(error) => Err(error.to_string()),
    }
}
