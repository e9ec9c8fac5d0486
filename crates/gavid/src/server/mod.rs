//! A server: its state, and its dealings with the disperser and with readers.

mod recovery;
mod rounds;
mod tally;

use std::collections::BTreeSet;

use bytes::Bytes;
use shard::Checked;

use self::tally::{Ballot, Tally};
use crate::flaw::Flaw;
use crate::votes::Stage;
use crate::{
    Commitment, Config, Content, Error, FaultKind, Instance, Kind, Message, Output, Peer, Protocol,
    Share, Step, Target, Votes,
};

/// One server's part in one instance.
///
/// Servers that store nothing under the layout take part like any other: quorums count on them.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Server {
    config: Config,
    instance: Instance,
    me: usize,
    disperser: Peer,
    /// Durable.
    votes: Votes,
    /// Durable.
    own: Option<Checked>,
    /// The disperser's first SEND.
    offer: Ballot,
    /// The value that waits for approval.
    proposal: Option<Checked>,
    tally: Tally,
    /// A broadcast's data, from the check before READY until it is delivered.
    data: Option<Bytes>,
    /// Those who asked before we completed.
    readers: BTreeSet<Peer>,
}

impl Server {
    /// The most clients whose RETRIEVE a server remembers until it completes. Any others have to
    /// [ask again](crate::Reader::resend). Servers that read are always remembered.
    pub const MAX_WAITING_READERS: usize = 1024;

    /// Server `me` in a new instance, which takes a SEND only from `disperser`.
    ///
    /// # Errors
    ///
    /// If `me` or `disperser` is a server that the policy does not have.
    pub fn new(
        config: &Config,
        instance: Instance,
        me: usize,
        disperser: Peer,
    ) -> Result<Self, Error> {
        config.check_server(me)?;
        if let Peer::Server(server) = disperser {
            config.check_server(server)?;
        }
        Ok(Self {
            config: config.clone(),
            votes: Votes {
                owner: config.owner(&instance, me),
                echo: None,
                stage: Stage::Open,
            },
            instance,
            me,
            disperser,
            own: None,
            offer: Ballot::Blank,
            proposal: None,
            tally: Tally::new(config.servers().len()),
            data: None,
            readers: BTreeSet::new(),
        })
    }

    /// Takes a SEND, an ECHO, a READY or a RETRIEVE. Repeats do no harm.
    pub fn handle(&mut self, from: Peer, message: Message) -> Step {
        let mut step = Step::default();
        if let Err(fault) = self.dispatch(from, &message, &mut step) {
            step.blame(from, fault);
        }
        step
    }

    /// Under [`Protocol::Whole`], echoes the value of [`Output::Proposed`].
    ///
    /// No server completes a value that a quorum has not approved. With no proposal waiting, this
    /// does nothing.
    pub fn approve(&mut self) -> Step {
        let mut step = Step::default();
        let can_complete = |held: &Checked| {
            self.votes
                .ready()
                .is_none_or(|ready| ready == held.commitment())
        };
        if let Some(proposal) = self.proposal.take().filter(can_complete) {
            self.echo(proposal.commitment(), Some(proposal), &mut step);
        }
        step
    }

    /// The commitment that it completed, if it has.
    #[must_use]
    pub fn completed(&self) -> Option<Commitment> {
        self.votes.completed()
    }

    /// Its share of the commitment that it completed.
    #[must_use]
    pub fn share(&self) -> Option<&Share> {
        self.held(self.completed()?).map(Checked::share)
    }

    /// Whether it has completed without the share that the layout gives it.
    #[must_use]
    pub fn lacks_share(&self) -> bool {
        self.completed()
            .is_some_and(|commitment| self.lacks(commitment))
    }

    /// Frees the memory of a share that you have persisted. The server goes on as if
    /// [restored](Self::restore) without it, so replace each ANSWER that it sends by
    /// [`Config::answer`] with the stored share.
    ///
    /// It does nothing where servers [exchange fragments](Protocol::exchanges_fragments), since
    /// they need theirs to vote.
    pub fn unload_share(&mut self) {
        if !self.config.protocol().exchanges_fragments() {
            self.own = None;
        }
    }

    /// The bytes of fragments and data that it holds in memory.
    ///
    /// Each peer accounts for at most [`Config::max_held_per_peer`]. A broadcast also keeps its
    /// data from READY to delivery. Once complete, a server keeps only its own fragment.
    #[must_use]
    pub fn held_bytes(&self) -> usize {
        let own = self.own.iter().chain(&self.proposal);
        let own: usize = own.map(|held| held.share().fragment().len()).sum();
        own + self.tally.held_bytes(self.me) + self.data.as_ref().map_or(0, Bytes::len)
    }

    fn dispatch(
        &mut self,
        from: Peer,
        message: &Message,
        step: &mut Step,
    ) -> Result<(), FaultKind> {
        self.config.admit(&self.instance, message)?;
        let (kind, share) = (message.kind, message.share());
        match (kind, message.commitment(), self.config.server_of(from)) {
            (Kind::Send, Some(commitment), _) if from == self.disperser => {
                self.on_send(commitment, share, step)
            }
            (Kind::Echo | Kind::Ready, Some(commitment), Some(voter)) => {
                self.on_vote(voter, kind, commitment, share, step)
            }
            (Kind::Retrieve, _, server) if server.is_some() || matches!(from, Peer::Client(_)) => {
                self.on_retrieve(from, step);
                Ok(())
            }
            _ => Err(FaultKind::Unexpected(kind)),
        }
    }

    fn on_send(
        &mut self,
        commitment: Commitment,
        share: Option<&Share>,
        step: &mut Step,
    ) -> Result<(), FaultKind> {
        match self.offer {
            Ballot::Spoiled => return Ok(()),
            Ballot::Cast(first, _) if first != commitment => {
                return Err(FaultKind::Equivocation(Kind::Send));
            }
            Ballot::Blank | Ballot::Cast(..) => {}
        }
        if self.proposal.is_some() {
            return Ok(());
        }
        let held = self.check_offer(commitment, share).inspect_err(|_| {
            self.offer = Ballot::Spoiled;
        })?;
        self.offer = Ballot::Cast(commitment, None);
        match self.votes.stage {
            Stage::Completed(completed) if completed == commitment => {
                self.fill(held, step);
                self.acknowledge(step);
            }
            Stage::Open => self.take_offer(commitment, held, step),
            Stage::Ready(ready) if ready == commitment => self.take_offer(commitment, held, step),
            // This commitment can no longer complete, so it needs no echo.
            Stage::Ready(_) | Stage::Completed(_) | Stage::Aborted(_) => {}
        }
        Ok(())
    }

    /// Our checked share of an offered commitment, if the layout gives us one.
    fn check_offer(
        &self,
        commitment: Commitment,
        share: Option<&Share>,
    ) -> Result<Option<Checked>, FaultKind> {
        let bad = FaultKind::BadFragment(Kind::Send);
        match (share, self.held(commitment)) {
            (Some(share), Some(held)) if share == held.share() => Ok(Some(held.clone())),
            (Some(share), _) => self.config.checked(self.me, share).map(Some).ok_or(bad),
            (None, _) if self.config.stores(self.me) => Err(bad),
            (None, _) => Ok(None),
        }
    }

    fn take_offer(&mut self, commitment: Commitment, held: Option<Checked>, step: &mut Step) {
        if self.votes.echo.is_some() && !self.is_mute(commitment) {
            return self.keep(held, step);
        }
        match held {
            Some(held) if self.config.protocol() == Protocol::Whole => {
                step.outputs.push(Output::Proposed(held.share().clone()));
                self.proposal = Some(held);
            }
            held => self.echo(commitment, held, step),
        }
    }

    fn on_retrieve(&mut self, reader: Peer, step: &mut Step) {
        let early = self
            .votes
            .echo
            .filter(|_| self.config.has_flaw(Flaw::AnswerEarly));
        if let Some(commitment) = self.completed().or(early) {
            let share = self.held(commitment).map(Checked::share).cloned();
            let answer = self.config.answer(&self.instance, commitment, share);
            step.send(Target::Peer(reader), answer);
        } else if self.votes.aborted().is_none() && self.has_room_for(reader) {
            self.readers.insert(reader);
        }
    }

    fn has_room_for(&self, reader: Peer) -> bool {
        matches!(reader, Peer::Server(_))
            || self.readers.range(Peer::Client(0)..).count() < Self::MAX_WAITING_READERS
    }

    /// Tells the disperser that we have completed, if we have.
    fn acknowledge(&self, step: &mut Step) {
        if let Some(commitment) = self.completed() {
            let content = Content::Commitment(commitment);
            let done = self.config.message(&self.instance, Kind::Done, content);
            step.send(Target::Peer(self.disperser), done);
        }
    }

    fn held(&self, commitment: Commitment) -> Option<&Checked> {
        self.own
            .as_ref()
            .filter(|held| held.commitment() == commitment)
    }

    fn lacks(&self, commitment: Commitment) -> bool {
        self.config.stores(self.me) && self.held(commitment).is_none()
    }

    /// Makes `held` our durable share, unless it already is.
    fn keep(&mut self, held: Option<Checked>, step: &mut Step) {
        if let Some(held) = held.filter(|held| self.lacks(held.commitment())) {
            step.persist.share = Some(held.share().clone());
            self.own = Some(held);
        }
    }
}
