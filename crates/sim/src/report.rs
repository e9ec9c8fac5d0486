//! What a run showed.

use std::collections::BTreeSet;
use std::fmt;

use gavid::Fault;

/// The result of one [`Simulation`](crate::Simulation). Servers are indices into the policy.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Report {
    pub(crate) outcomes: Vec<Option<Outcome>>,
    pub(crate) retrieved: bool,
    pub(crate) dispersal: Traffic,
    pub(crate) retrieval: Traffic,
    pub(crate) received: Vec<u64>,
    pub(crate) bytes_stored: u64,
    pub(crate) restarts: usize,
    pub(crate) healed: usize,
    pub(crate) faults: BTreeSet<Fault>,
    pub(crate) violations: Vec<Violation>,
}

impl Report {
    /// How the dispersal ended at each server that was not named faulty.
    pub fn outcomes(&self) -> impl Iterator<Item = (usize, Outcome)> + '_ {
        let outcomes = self.outcomes.iter().enumerate();
        outcomes.filter_map(|(server, outcome)| Some((server, (*outcome)?)))
    }

    /// Whether a reader that started after the dispersal got the input back.
    #[must_use]
    pub fn retrieved(&self) -> bool {
        self.retrieved
    }

    /// All SEND, ECHO, READY and DONE messages, those of faulty peers included.
    #[must_use]
    pub fn dispersal(&self) -> Traffic {
        self.dispersal
    }

    /// The requests of that one reader, which asks few servers at first, and the answers to it.
    #[must_use]
    pub fn retrieval(&self) -> Traffic {
        self.retrieval
    }

    /// The bytes of the dispersal that were sent to each server.
    #[must_use]
    pub fn bytes_received(&self) -> &[u64] {
        &self.received
    }

    /// The bytes of fragments, proofs and votes that honest servers had persisted before healing.
    #[must_use]
    pub fn bytes_stored(&self) -> u64 {
        self.bytes_stored
    }

    /// How often a server restarted.
    #[must_use]
    pub fn restarts(&self) -> usize {
        self.restarts
    }

    /// How many servers had completed without their share, and rebuilt it.
    #[must_use]
    pub fn healed(&self) -> usize {
        self.healed
    }

    /// The misbehaviour that honest peers saw, each kind once for each peer.
    pub fn faults(&self) -> impl Iterator<Item = Fault> + '_ {
        self.faults.iter().copied()
    }

    /// The guarantees that were broken, each with its first instance. There are none as long as
    /// the faulty servers are a tolerated set.
    #[must_use]
    pub fn violations(&self) -> &[Violation] {
        &self.violations
    }

    /// Whether this guarantee was broken.
    #[must_use]
    pub fn violates(&self, guarantee: Guarantee) -> bool {
        self.violations
            .iter()
            .any(|violation| violation.guarantee == guarantee)
    }

    pub(crate) fn violate(&mut self, guarantee: Guarantee, detail: impl fmt::Display) {
        if !self.violates(guarantee) {
            let detail = detail.to_string();
            self.violations.push(Violation { guarantee, detail });
        }
    }
}

/// Messages between two different peers, counted once for each recipient, as encoded.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Traffic {
    /// Their number.
    pub messages: u64,
    /// Their bytes.
    pub bytes: u64,
}

impl Traffic {
    pub(crate) fn count(&mut self, bytes: u64) {
        self.messages += 1;
        self.bytes += bytes;
    }
}

/// How a dispersal ended at one server.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Outcome {
    /// It completed the dispersal.
    Stored,
    /// It completed the broadcast.
    Delivered,
    /// It found that the disperser cheated.
    Abort,
    /// It was still waiting when no message was left.
    Pending,
}

impl Outcome {
    /// Its name in lower case.
    #[must_use]
    pub fn name(self) -> &'static str {
        match self {
            Self::Stored => "stored",
            Self::Delivered => "delivered",
            Self::Abort => "abort",
            Self::Pending => "pending",
        }
    }
}

/// What each run checks. The first four are the paper's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Guarantee {
    /// With an honest disperser every honest server completes, and the disperser learns of it.
    Termination,
    /// If one honest server completes, all do, with the same commitment.
    Agreement,
    /// Once a kernel of honest servers has completed, every reader finishes. After healing, any
    /// kernel of honest servers can serve a reader alone.
    Availability,
    /// Readers and receivers all get the data that was committed to, which is an honest disperser's
    /// input; or else all learn that there is none.
    Correctness,
    /// A server votes only what it has persisted, and never contradicts itself, restarts or not.
    Durability,
    /// No honest peer is blamed.
    Evidence,
    /// A whole value completes only if a quorum may have approved it.
    Approval,
}

impl Guarantee {
    /// Its name in lower case.
    #[must_use]
    pub fn name(self) -> &'static str {
        match self {
            Self::Termination => "termination",
            Self::Agreement => "agreement",
            Self::Availability => "availability",
            Self::Correctness => "correctness",
            Self::Durability => "durability",
            Self::Evidence => "evidence",
            Self::Approval => "approval",
        }
    }
}

/// A broken guarantee.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Violation {
    /// Which one.
    pub guarantee: Guarantee,
    /// What happened, in words.
    pub detail: String,
}

impl fmt::Display for Violation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.guarantee.name(), self.detail)
    }
}
