//! Coming back from a crash, a broken link or lost data.

use super::Server;
use super::tally::Ballot;
use crate::votes::Stage;
use crate::{Commitment, Config, Error, Instance, Kind, Output, Peer, Share, Step, Target, Votes};

impl Server {
    /// The server that last persisted `votes` and `share`. It repeats no output.
    ///
    /// The votes of others are not persisted, so have each peer [`resend`](Self::resend), and
    /// resend to each. A server that persisted no votes has said nothing, and starts
    /// [anew](Self::new). One that lost its votes counts as faulty in that instance.
    ///
    /// # Errors
    ///
    /// If the votes are another's, or the share fails its check. A server whose share is damaged
    /// can be restored without it, and be [supplied](Self::supply) with it later.
    pub fn restore(
        config: &Config,
        instance: Instance,
        me: usize,
        disperser: Peer,
        votes: Votes,
        share: Option<Share>,
    ) -> Result<Self, Error> {
        let mut server = Self::new(config, instance, me, disperser)?;
        if votes.owner != server.votes.owner {
            return Err(Error::ForeignVotes);
        }
        let is_current = |share: &Share| match votes.stage {
            Stage::Completed(commitment) => share.commitment() == commitment,
            Stage::Aborted(_) => false,
            _ => [votes.echo, votes.ready()].contains(&Some(share.commitment())),
        };
        if let Some(share) = share.filter(is_current) {
            server.own = Some(config.checked(me, &share).ok_or(Error::BadShare)?);
        }
        if let Some(echo) = votes.echo {
            server.offer = Ballot::Cast(echo, None);
        }
        server.votes = votes;
        for kind in [Kind::Echo, Kind::Ready] {
            if let Some(vote) = server.vote(kind) {
                server.count_own(&vote);
            }
        }
        server.tidy();
        Ok(server)
    }

    /// Says again all that a peer still needs to hear from us, after either side restarted or the
    /// link between them broke: our votes to a server, and DONE to the disperser.
    pub fn resend(&self, to: Peer) -> Step {
        let mut step = Step::default();
        if self
            .config
            .server_of(to)
            .is_some_and(|server| server != self.me)
        {
            for vote in [Kind::Echo, Kind::Ready]
                .into_iter()
                .filter_map(|kind| self.vote(kind))
            {
                step.send(Target::Peer(to), vote);
            }
        }
        if to == self.disperser {
            self.acknowledge(&mut step);
        }
        step
    }

    /// Completes on the word of others, and outputs [`Output::Stored`] under every protocol.
    ///
    /// An honest server must have completed `commitment`, which is certain once a kernel
    /// [claims](crate::Claims) to have. Adopting it a second time does nothing.
    ///
    /// # Errors
    ///
    /// If the server has aborted or sent READY for another commitment, or this one is too long.
    pub fn adopt(&mut self, commitment: Commitment) -> Result<Step, Error> {
        self.config.check_len(commitment.data_len())?;
        let mut step = Step::default();
        match self.votes.stage {
            Stage::Completed(completed) if completed == commitment => return Ok(step),
            Stage::Ready(ready) if ready == commitment => {}
            // Servers that have not completed yet may depend on our READY.
            Stage::Open => {
                self.enter(Stage::Ready(commitment), &mut step);
                self.cast(Kind::Ready, &mut step);
            }
            _ => return Err(Error::Contradiction),
        }
        self.complete(commitment, Output::Stored(commitment), &mut step);
        self.tidy();
        Ok(step)
    }

    /// Gives a server that [lacks its share](Self::lacks_share) the one from [`Output::Rebuilt`].
    ///
    /// # Errors
    ///
    /// If the server has not completed, or this is not its share of what it completed.
    pub fn supply(&mut self, share: Share) -> Result<Step, Error> {
        let completed = self.completed().ok_or(Error::NotCompleted)?;
        let held = self.config.checked(self.me, &share);
        let held = held.filter(|held| held.commitment() == completed);
        let mut step = Step::default();
        self.fill(Some(held.ok_or(Error::BadShare)?), &mut step);
        Ok(step)
    }
}
