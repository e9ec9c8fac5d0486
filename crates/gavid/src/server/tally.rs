//! The votes that a server has received: one ECHO and one READY from each server.

use std::collections::BTreeMap;

use mbf::NodeSet;
use shard::Checked;

use crate::{Commitment, Kind};

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) enum Ballot {
    #[default]
    Blank,
    /// The vote failed its check. It is used up, so that a liar cannot keep us hashing.
    Spoiled,
    Cast(Commitment, Option<Box<Checked>>),
}

impl Ballot {
    fn is_for(&self, commitment: Commitment) -> bool {
        matches!(self, Self::Cast(cast, _) if *cast == commitment)
    }

    fn piece(&self) -> Option<&Checked> {
        match self {
            Self::Cast(_, piece) => piece.as_deref(),
            Self::Blank | Self::Spoiled => None,
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
struct Ballots {
    echo: Ballot,
    ready: Ballot,
}

/// The default has room for no ballot, and is what a finished server keeps.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Tally {
    ballots: Vec<Ballots>,
    /// The servers whose vote counts. Each server adds at most two entries.
    voters: BTreeMap<(Kind, Commitment), NodeSet>,
}

impl Tally {
    pub(super) fn new(servers: usize) -> Self {
        Self {
            ballots: vec![Ballots::default(); servers],
            voters: BTreeMap::new(),
        }
    }

    /// A server's ECHO, or for any other kind its READY.
    pub(super) fn ballot(&self, server: usize, kind: Kind) -> &Ballot {
        match kind {
            Kind::Echo => &self.ballots[server].echo,
            _ => &self.ballots[server].ready,
        }
    }

    pub(super) fn record(&mut self, server: usize, kind: Kind, ballot: Ballot) {
        match kind {
            Kind::Echo => self.ballots[server].echo = ballot,
            _ => self.ballots[server].ready = ballot,
        }
    }

    /// Lets the server's recorded votes for this commitment count.
    pub(super) fn count(&mut self, server: usize, commitment: Commitment) {
        for kind in [Kind::Echo, Kind::Ready] {
            if self.ballot(server, kind).is_for(commitment) {
                self.voters
                    .entry((kind, commitment))
                    .or_default()
                    .insert(server);
            }
        }
    }

    /// The servers whose vote counts, if there are any.
    pub(super) fn voters(&self, kind: Kind, commitment: Commitment) -> Option<&NodeSet> {
        self.voters.get(&(kind, commitment))
    }

    /// The server's fragment under this commitment, from either of its votes.
    pub(super) fn piece(&self, server: usize, commitment: Commitment) -> Option<&Checked> {
        let Ballots { echo, ready } = &self.ballots[server];
        let ballots = [echo, ready].into_iter();
        ballots
            .filter(|ballot| ballot.is_for(commitment))
            .find_map(Ballot::piece)
    }

    /// All fragments under this commitment.
    pub(super) fn pieces(&self, commitment: Commitment) -> impl Iterator<Item = &Checked> {
        (0..self.ballots.len()).filter_map(move |server| self.piece(server, commitment))
    }

    /// The bytes in the fragments that servers other than `me` have made us keep.
    pub(super) fn held_bytes(&self, me: usize) -> usize {
        let others = self
            .ballots
            .iter()
            .enumerate()
            .filter(|&(server, _)| server != me);
        let ballots = others.flat_map(|(_, ballots)| [&ballots.echo, &ballots.ready]);
        let pieces = ballots.filter_map(Ballot::piece);
        pieces.map(|piece| piece.share().fragment().len()).sum()
    }
}
