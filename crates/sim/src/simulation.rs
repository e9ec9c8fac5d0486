//! The description of one run.

use gavid::mbf::NodeSet;
use gavid::{Config, Peer, Protocol};

use crate::world::World;
use crate::{Adversary, Cheat, Error, Report};

/// One dispersal and its retrieval. Servers are indices into the policy.
///
/// Unless told otherwise, everyone is honest, a client disperses, and messages arrive in order.
#[derive(Clone, Debug)]
#[must_use]
pub struct Simulation {
    pub(crate) config: Config,
    pub(crate) size: u64,
    pub(crate) seed: Option<u64>,
    pub(crate) faulty: NodeSet,
    pub(crate) adversary: Adversary,
    pub(crate) disperser: Peer,
    pub(crate) cheat: Option<Cheat>,
    pub(crate) restarts: usize,
    pub(crate) refusing: NodeSet,
}

impl Simulation {
    /// The most nodes in a policy. Each sends to each, so time grows with their cube.
    pub const MAX_SERVERS: usize = 1500;

    /// The most bytes in all servers' shares together.
    pub const MAX_CODED_BYTES: u64 = 1 << 30;

    /// The most bytes in one round in which each server sends its share to each.
    pub const MAX_ROUND_BYTES: u64 = 6 << 30;

    /// The most restarts.
    pub const MAX_RESTARTS: usize = 1000;

    /// The client that disperses if no server does.
    pub const DISPERSER: Peer = Peer::Client(0);

    /// A run that disperses `size` random bytes.
    pub fn new(config: &Config, size: u64) -> Self {
        Self {
            config: config.clone(),
            size,
            seed: None,
            faulty: NodeSet::new(),
            adversary: Adversary::Silent,
            disperser: Self::DISPERSER,
            cheat: None,
            restarts: 0,
            refusing: NodeSet::new(),
        }
    }

    /// Lets the network delay, reorder and duplicate messages, and draws every choice from `seed`.
    pub fn seed(mut self, seed: u64) -> Self {
        self.seed = Some(seed);
        self
    }

    /// Makes these servers misbehave. A set beyond the tolerated ones is allowed, to see what breaks.
    pub fn faulty(mut self, servers: NodeSet, adversary: Adversary) -> Self {
        self.faulty = servers;
        self.adversary = adversary;
        self
    }

    /// Lets a server disperse. If it is faulty, it cheats in the manner of its adversary.
    pub fn disperser(mut self, server: usize) -> Self {
        self.disperser = Peer::Server(server);
        self
    }

    /// Makes the disperser cheat in this way, whoever it is.
    pub fn cheat(mut self, cheat: Cheat) -> Self {
        self.cheat = Some(cheat);
        self
    }

    /// Crashes and restarts honest servers this many times in all.
    pub fn restarts(mut self, restarts: usize) -> Self {
        self.restarts = restarts;
        self
    }

    /// Under [`Protocol::Whole`], has these servers never approve. The others do after a while.
    pub fn refusing(mut self, servers: NodeSet) -> Self {
        self.refusing = servers;
        self
    }

    /// Runs until no message is left, and checks the guarantees.
    ///
    /// # Errors
    ///
    /// If an index names no server, or the run passes a limit of the simulator or of the `Config`.
    pub fn run(&self) -> Result<Report, Error> {
        self.check_servers()?;
        self.check_size()?;
        Ok(World::new(self)?.run())
    }

    /// Refuses a policy of `count` nodes as [`run`](Self::run) would, before time goes into its plan.
    ///
    /// # Errors
    ///
    /// If `count` is above [`MAX_SERVERS`](Self::MAX_SERVERS).
    pub fn check_server_count(count: usize) -> Result<(), Error> {
        if count > Self::MAX_SERVERS {
            return Err(Error::TooManyServers { count });
        }
        Ok(())
    }

    fn check_servers(&self) -> Result<(), Error> {
        let count = self.config.servers().len();
        Self::check_server_count(count)?;
        if self.restarts > Self::MAX_RESTARTS {
            return Err(Error::TooManyRestarts {
                count: self.restarts,
            });
        }
        match self
            .faulty
            .iter()
            .chain(self.refusing.iter())
            .find(|&index| index >= count)
        {
            Some(index) => Err(gavid::Error::NoSuchServer { index, count }.into()),
            None => Ok(()),
        }
    }

    fn check_size(&self) -> Result<(), Error> {
        if self.size > Self::MAX_CODED_BYTES {
            return Err(Error::TooMuchData { bytes: self.size });
        }
        let (layout, protocol) = (self.config.layout(), self.config.protocol());
        let (servers, leaves) = (self.config.servers().len() as u64, layout.nodes().len());
        let fragments = layout.stored_len(self.size as usize) as u64;
        let bytes = match protocol {
            Protocol::Whole => servers * self.size,
            Protocol::Gavid => fragments.saturating_add(32 * (leaves as u64).pow(2)),
            _ => fragments,
        };
        if bytes > Self::MAX_CODED_BYTES {
            return Err(Error::TooMuchData { bytes });
        }
        if protocol.exchanges_fragments() && servers * bytes > Self::MAX_ROUND_BYTES {
            return Err(Error::TooMuchTraffic {
                bytes: servers * bytes,
            });
        }
        Ok(())
    }
}
