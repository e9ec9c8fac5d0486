//! ECHO and READY: when a server votes, and when it completes.

use mbf::NodeSet;
use mbf::quorum::QuorumSystem;
use shard::Checked;

use super::Server;
use super::tally::{Ballot, Tally};
use crate::flaw::Flaw;
use crate::votes::Stage;
use crate::{Commitment, Content, FaultKind, Kind, Message, Output, Protocol, Share, Step, Target};

impl Server {
    pub(super) fn on_vote(
        &mut self,
        voter: usize,
        kind: Kind,
        commitment: Commitment,
        share: Option<&Share>,
        step: &mut Step,
    ) -> Result<(), FaultKind> {
        if voter == self.me || self.is_settled() {
            return Ok(());
        }
        match self.tally.ballot(voter, kind) {
            Ballot::Blank => {}
            Ballot::Cast(first, _) if *first != commitment => {
                return Err(FaultKind::Equivocation(kind));
            }
            Ballot::Cast(..) | Ballot::Spoiled => return Ok(()),
        }
        let piece = self
            .check_vote(voter, kind, commitment, share)
            .inspect_err(|_| {
                self.tally.record(voter, kind, Ballot::Spoiled);
            })?;
        self.record(voter, kind, commitment, piece);
        self.advance(commitment, step);
        Ok(())
    }

    /// The checked fragment that a vote brings, unless the voter's other vote has brought it.
    fn check_vote(
        &self,
        voter: usize,
        kind: Kind,
        commitment: Commitment,
        share: Option<&Share>,
    ) -> Result<Option<Checked>, FaultKind> {
        let bad = FaultKind::BadFragment(kind);
        let due = self.votes_with_fragment(voter);
        let optional = kind == Kind::Ready && self.config.protocol() == Protocol::Broadcast;
        match (share, self.tally.piece(voter, commitment)) {
            (None, _) if due && !optional => Err(bad),
            (None, _) => Ok(None),
            (Some(_), _) if !due => Err(bad),
            (Some(share), Some(known)) if known.share().fragment() == share.fragment() => Ok(None),
            (Some(share), _) => self.config.checked(voter, share).map(Some).ok_or(bad),
        }
    }

    fn votes_with_fragment(&self, server: usize) -> bool {
        self.config.protocol().exchanges_fragments() && self.config.stores(server)
    }

    /// Records a valid vote. It counts once the voter's fragment has arrived, if one is due.
    fn record(&mut self, voter: usize, kind: Kind, commitment: Commitment, piece: Option<Checked>) {
        self.tally
            .record(voter, kind, Ballot::Cast(commitment, piece.map(Box::new)));
        if !self.votes_with_fragment(voter) || self.tally.piece(voter, commitment).is_some() {
            self.tally.count(voter, commitment);
        }
    }

    /// Whether the servers that cast this vote are a quorum, a kernel or a reliable set.
    fn heard(
        &self,
        kind: Kind,
        commitment: Commitment,
        from: fn(&QuorumSystem, &NodeSet) -> bool,
    ) -> bool {
        let voters = self.tally.voters(kind, commitment);
        voters.is_some_and(|voters| from(self.config.quorums(), voters))
    }

    /// Whether our votes for a commitment would need a fragment that we lack.
    pub(super) fn is_mute(&self, commitment: Commitment) -> bool {
        self.votes_with_fragment(self.me) && self.lacks(commitment)
    }

    /// Whether we are ready for a commitment and cannot say so, having lost or never had our share.
    fn owes_ready(&self, commitment: Commitment) -> bool {
        self.votes.ready() == Some(commitment) && self.is_mute(commitment)
    }

    /// Whether no vote can matter to us any more.
    fn is_settled(&self) -> bool {
        match self.votes.stage {
            Stage::Open | Stage::Ready(_) => false,
            Stage::Completed(commitment) => !self.owes_ready(commitment),
            Stage::Aborted(_) => true,
        }
    }

    /// Frees the votes of others once they cannot matter.
    pub(super) fn tidy(&mut self) {
        if self.is_settled() {
            self.tally = Tally::default();
        }
    }

    pub(super) fn echo(&mut self, commitment: Commitment, held: Option<Checked>, step: &mut Step) {
        let owed = self.owes_ready(commitment);
        self.keep(held, step);
        self.votes.echo = Some(commitment);
        step.persist.votes = Some(self.votes.clone());
        self.cast(Kind::Echo, step);
        if owed {
            self.cast(Kind::Ready, step);
        }
        self.advance(commitment, step);
    }

    /// Applies the rules that a new vote for `commitment` may have triggered.
    fn advance(&mut self, commitment: Commitment, step: &mut Step) {
        if (self.votes.stage == Stage::Open || self.owes_ready(commitment))
            && (self.heard(Kind::Echo, commitment, QuorumSystem::is_quorum)
                || self.heard(Kind::Ready, commitment, QuorumSystem::is_kernel))
        {
            self.become_ready(commitment, step);
        }
        let is_unreachable = self.config.has_flaw(Flaw::ElseIfStore)
            && !self.heard(Kind::Echo, commitment, QuorumSystem::is_quorum);
        if self.votes.stage == Stage::Ready(commitment)
            && self.heard(Kind::Ready, commitment, QuorumSystem::is_reliable)
            && !is_unreachable
        {
            self.finish(commitment, step);
        }
        self.tidy();
    }

    fn become_ready(&mut self, commitment: Commitment, step: &mut Step) {
        let was_mute = self.is_mute(commitment);
        if self.config.protocol().exchanges_fragments() && !self.check_encoding(commitment, step) {
            return;
        }
        if self.votes.stage == Stage::Open {
            self.enter(Stage::Ready(commitment), step);
        }
        if was_mute {
            self.repeat_echo(commitment, step);
        }
        self.cast(Kind::Ready, step);
    }

    /// With a lost share back, sends the ECHO on which a broadcast's bare READY depends.
    fn repeat_echo(&mut self, commitment: Commitment, step: &mut Step) {
        if self.votes.echo == Some(commitment) {
            self.cast(Kind::Echo, step);
        }
    }

    /// Decodes and encodes again, which also gives us our own fragment. Aborts on a mismatch.
    fn check_encoding(&mut self, commitment: Commitment, step: &mut Step) -> bool {
        let pieces = self.tally.pieces(commitment);
        let Some((data, encoding)) = self.config.reencode(commitment, pieces) else {
            self.abort(commitment, step);
            return false;
        };
        if self.lacks(commitment) {
            self.keep(encoding.extract(self.me), step);
        }
        if self.config.protocol() == Protocol::Broadcast && self.completed().is_none() {
            self.data = Some(data);
        }
        true
    }

    fn abort(&mut self, commitment: Commitment, step: &mut Step) {
        if self.votes.stage == Stage::Open {
            self.enter(Stage::Aborted(commitment), step);
            self.own = None;
            self.readers.clear();
            step.outputs.push(Output::Aborted(commitment));
            step.blame(self.disperser, FaultKind::NoCodeword);
        }
    }

    fn finish(&mut self, commitment: Commitment, step: &mut Step) {
        if self.config.protocol() != Protocol::Broadcast {
            return self.complete(commitment, Output::Stored(commitment), step);
        }
        // A restart after READY loses the data, but a reliable set holds enough fragments.
        let (code, pieces) = (self.config.code(), self.tally.pieces(commitment));
        let decode = || code.decode_trusting_encoder(commitment, pieces).ok();
        if let Some(data) = self.data.take().or_else(decode) {
            self.complete(commitment, Output::Delivered(data), step);
        }
    }

    pub(super) fn complete(&mut self, commitment: Commitment, output: Output, step: &mut Step) {
        self.enter(Stage::Completed(commitment), step);
        self.data = None;
        self.own.take_if(|held| held.commitment() != commitment);
        let proposal = self.proposal.take();
        self.keep(
            proposal.filter(|held| held.commitment() == commitment),
            step,
        );
        step.outputs.push(output);
        self.acknowledge(step);
        for reader in std::mem::take(&mut self.readers) {
            self.on_retrieve(reader, step);
        }
    }

    /// Gives a completed server the share that it lacked.
    pub(super) fn fill(&mut self, held: Option<Checked>, step: &mut Step) {
        let commitment = held.as_ref().map(Checked::commitment);
        let owed = commitment.filter(|&commitment| self.owes_ready(commitment));
        self.keep(held, step);
        if let Some(commitment) = owed {
            self.repeat_echo(commitment, step);
            self.cast(Kind::Ready, step);
            self.tidy();
        }
    }

    pub(super) fn enter(&mut self, stage: Stage, step: &mut Step) {
        self.votes.stage = stage;
        step.persist.votes = Some(self.votes.clone());
    }

    /// Sends our ECHO or READY to the others, and counts it ourselves.
    pub(super) fn cast(&mut self, kind: Kind, step: &mut Step) {
        if let Some(message) = self.vote(kind) {
            self.count_own(&message);
            step.send(Target::OtherServers, message);
        }
    }

    pub(super) fn count_own(&mut self, vote: &Message) {
        if let Some(commitment) = vote.commitment() {
            let held = self
                .held(commitment)
                .filter(|_| self.votes_with_fragment(self.me));
            self.record(self.me, vote.kind, commitment, held.cloned());
        }
    }

    /// Our ECHO or READY, if we have cast it and hold the fragment that must go with it.
    pub(super) fn vote(&self, kind: Kind) -> Option<Message> {
        let commitment = match kind {
            Kind::Echo => self.votes.echo,
            _ => self.votes.ready(),
        };
        let commitment = commitment.filter(|&commitment| !self.is_mute(commitment))?;
        let protocol = self.config.protocol();
        let sent_in_echo = kind == Kind::Ready
            && protocol == Protocol::Broadcast
            && self.votes.echo == Some(commitment);
        let share = self.held(commitment).map(Checked::share);
        let share = share.filter(|_| protocol.exchanges_fragments() && !sent_in_echo);
        Some(
            self.config
                .message(&self.instance, kind, Content::of(commitment, share)),
        )
    }
}
