//! The state machines that are in memory, and whose allowance each of them takes.

use std::collections::{BTreeMap, HashMap};
use std::time::{Duration, Instant};

use gavid::{Commitment, Server, Step};

use crate::config::Member;
use crate::limits::{MAX_HELD_BY_CLIENT, MAX_HELD_FRAGMENTS, MAX_OPEN_INSTANCES};
use crate::name::{Name, Upload};
use crate::{Cluster, PublicKey};

const FIRST_NUDGE: Duration = Duration::from_secs(2);
const LONGEST_NUDGE: Duration = Duration::from_secs(8);
/// How long an instance stays in memory without its client. What it persisted stays on disk.
const LIFETIME: Duration = Duration::from_secs(30);

#[derive(Debug)]
pub(super) struct Open {
    pub(super) server: Server,
    /// A proposed manifest that waits for its stripes.
    pub(super) gate: Option<Gate>,
    opener: Member,
    /// The bytes that each member has made it hold.
    charges: HashMap<Member, usize>,
    since: Instant,
    nudge_at: Instant,
    nudge_pause: Duration,
}

/// A proposed manifest, which we echo once we hold our fragment of each of its stripes.
#[derive(Debug)]
pub(super) struct Gate {
    pub(super) stripes: Vec<Commitment>,
    /// How many of them, from the first on, we have completed and hold.
    pub(super) passed: usize,
}

impl Gate {
    /// The stripes that have not passed.
    pub(super) fn waiting(&self, upload: Upload) -> impl Iterator<Item = (Name, Commitment)> {
        let numbered = self.stripes[self.passed..].iter().zip(self.passed as u64..);
        numbered.map(move |(&commitment, index)| (upload.stripe(index), commitment))
    }
}

/// Accounts are kept for each client apart. Otherwise a dishonest client could have an honest node
/// vote on so much that its votes for other clients were turned away.
type Account = (Member, PublicKey);

#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct Usage {
    instances: usize,
    bytes: usize,
}

#[derive(Debug)]
pub(super) struct Instances {
    open: BTreeMap<Name, Open>,
    usage: HashMap<Account, Usage>,
    max_held_by_node: usize,
}

impl Instances {
    pub(super) fn new(cluster: &Cluster) -> Self {
        Self {
            open: BTreeMap::new(),
            usage: HashMap::new(),
            max_held_by_node: MAX_HELD_FRAGMENTS * cluster.max_fragment_frame(),
        }
    }

    pub(super) fn get(&self, name: Name) -> Option<&Open> {
        self.open.get(&name)
    }

    pub(super) fn get_mut(&mut self, name: Name) -> Option<&mut Open> {
        self.open.get_mut(&name)
    }

    pub(super) fn names(&self) -> Vec<Name> {
        self.open.keys().copied().collect()
    }

    /// Whether a member's allowance has room for a message that brings `bytes` of a share.
    pub(super) fn admits(&self, member: Member, name: Name, bytes: usize) -> bool {
        let usage = self
            .usage
            .get(&(member, name.upload.owner))
            .copied()
            .unwrap_or_default();
        let limit = match member {
            Member::Node(_) => self.max_held_by_node,
            Member::Client(_) => MAX_HELD_BY_CLIENT,
        };
        let fits = bytes == 0 || usage.bytes + bytes <= limit;
        match self.open.get(&name) {
            // A READY repeats the ECHO's fragment, and the protocol bounds what else it can bring.
            Some(open) => fits || open.charges.contains_key(&member),
            None => fits && usage.instances < MAX_OPEN_INSTANCES,
        }
    }

    pub(super) fn insert(&mut self, name: Name, server: Server, opener: Member) {
        let now = Instant::now();
        let open = Open {
            server,
            gate: None,
            opener,
            charges: HashMap::new(),
            since: now,
            nudge_at: now + FIRST_NUDGE,
            nudge_pause: FIRST_NUDGE,
        };
        self.usage
            .entry((opener, name.upload.owner))
            .or_default()
            .instances += 1;
        self.open.insert(name, open);
    }

    /// Gives an open instance an input, and charges `member` for what it then holds in addition.
    pub(super) fn feed(
        &mut self,
        name: Name,
        member: Member,
        input: impl FnOnce(&mut Server) -> Step,
    ) -> Step {
        let Some(open) = self.open.get_mut(&name) else {
            return Step::default();
        };
        let before = open.server.held_bytes();
        let step = input(&mut open.server);
        open.server.unload_share();
        let added = open.server.held_bytes().saturating_sub(before);
        if added > 0 {
            *open.charges.entry(member).or_default() += added;
            self.usage
                .entry((member, name.upload.owner))
                .or_default()
                .bytes += added;
        }
        step
    }

    pub(super) fn remove(&mut self, name: Name) {
        let Some(open) = self.open.remove(&name) else {
            return;
        };
        self.refund((open.opener, name.upload.owner), 1, 0);
        for (member, bytes) in open.charges {
            self.refund((member, name.upload.owner), 0, bytes);
        }
    }

    fn refund(&mut self, account: Account, instances: usize, bytes: usize) {
        let usage = self.usage.entry(account).or_default();
        usage.instances -= instances;
        usage.bytes -= bytes;
        if *usage == Usage::default() {
            self.usage.remove(&account);
        }
    }

    pub(super) fn remove_upload(&mut self, upload: Upload) {
        let names = self
            .open
            .range(upload.stripe(0)..=upload.manifest())
            .map(|(&name, _)| name);
        names
            .collect::<Vec<_>>()
            .into_iter()
            .for_each(|name| self.remove(name));
    }

    /// Drops the instances that have outlived their client, and gives those due for a nudge.
    pub(super) fn stalled(&mut self, has_client: impl Fn(Upload) -> bool) -> Vec<Name> {
        let now = Instant::now();
        let (mut due, mut outlived) = (Vec::new(), Vec::new());
        for (&name, open) in &mut self.open {
            if now - open.since > LIFETIME && !has_client(name.upload) {
                outlived.push(name);
            } else if open.nudge_at <= now {
                open.nudge_pause = LONGEST_NUDGE.min(2 * open.nudge_pause);
                open.nudge_at = now + open.nudge_pause;
                due.push(name);
            }
        }
        outlived.into_iter().for_each(|name| self.remove(name));
        due
    }
}
