//! Whom a reader asks, and when it turns to others.

use super::Reader;
use crate::{Content, Kind, Peer, Step, Target};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Status {
    Unasked,
    Awaited,
    /// Asked, and no longer counted on.
    Slow,
    /// Not to be asked or waited for.
    Down,
    Answered,
    Liar,
}

impl Reader {
    /// Asks every server that it has not asked, as in the paper. This needs no timer.
    pub fn ask_all(&mut self) -> Step {
        self.ask(&self.unasked())
    }

    /// Asks just enough servers to finish if all of them answer well.
    ///
    /// A silent server then holds it up until you call [`widen`](Self::widen).
    pub fn ask_few(&mut self) -> Step {
        self.ask(&self.choose())
    }

    /// Stops counting on the servers that have not answered, and asks others. Their answers are
    /// still welcome. Call it whenever your timer runs out.
    pub fn widen(&mut self) -> Step {
        for status in &mut self.status {
            if *status == Status::Awaited {
                *status = Status::Slow;
            }
        }
        self.ask_few()
    }

    /// Does without a server that cannot be reached. Once the reader has started, it asks others.
    pub fn give_up_on(&mut self, server: usize) -> Step {
        if let Some(status @ (Status::Unasked | Status::Awaited | Status::Slow)) =
            self.status.get_mut(server)
        {
            *status = Status::Down;
        }
        self.top_up()
    }

    /// Asks a server again, after it restarted, came back, or may have got its share. It asks
    /// nothing of a liar, of one whose fragment it has, or of one that it has had no need of.
    pub fn resend(&mut self, server: usize) -> Step {
        match self.status.get(server) {
            None | Some(Status::Unasked | Status::Liar) => Step::default(),
            Some(_) if self.pieces[server].is_some() => Step::default(),
            Some(_) => self.ask(&[server]),
        }
    }

    /// The servers that were asked, have not answered and were not given up on.
    #[must_use]
    pub fn waiting_for(&self) -> Vec<usize> {
        let is_open =
            |server: &usize| matches!(self.status[*server], Status::Awaited | Status::Slow);
        (0..self.status.len())
            .filter(|server| !self.finished && is_open(server))
            .collect()
    }

    /// Whether it is unfinished, with nobody left to ask or to wait for.
    #[must_use]
    pub fn is_exhausted(&self) -> bool {
        !self.finished && self.waiting_for().is_empty() && self.unasked().is_empty()
    }

    /// Makes up for servers that have dropped out.
    pub(super) fn top_up(&mut self) -> Step {
        if self.started {
            self.ask_few()
        } else {
            Step::default()
        }
    }

    fn ask(&mut self, servers: &[usize]) -> Step {
        let mut step = Step::default();
        self.started = true;
        if self.finished {
            return step;
        }
        for &server in servers {
            self.status[server] = Status::Awaited;
            let request = self
                .config
                .message(&self.instance, Kind::Retrieve, Content::Nothing);
            step.send(Target::Peer(Peer::Server(server)), request);
        }
        step
    }

    fn unasked(&self) -> Vec<usize> {
        let order = self.order.iter().copied();
        order
            .filter(|&server| self.status[server] == Status::Unasked)
            .collect()
    }

    /// The preferred servers that would be enough with none to spare, or all if none would be.
    fn choose(&self) -> Vec<usize> {
        let mut hoped: Vec<bool> = self.status.iter().map(|&s| s == Status::Awaited).collect();
        let mut candidates = self.unasked().into_iter();
        let mut chosen = Vec::new();
        while !self.finished && !self.would_finish(&hoped) {
            let Some(server) = candidates.next() else {
                return chosen;
            };
            hoped[server] = true;
            chosen.push(server);
        }
        for &server in chosen.iter().rev() {
            hoped[server] = false;
            hoped[server] = !self.would_finish(&hoped);
        }
        chosen.retain(|&server| hoped[server]);
        chosen
    }

    /// Whether good answers from the `hoped` servers would be enough.
    fn would_finish(&self, hoped: &[bool]) -> bool {
        let claims = |server: usize| hoped[server] || self.status[server] == Status::Answered;
        let holds = |server: usize| hoped[server] || self.pieces[server].is_some();
        let would_believe = || !self.claims.conflict() && self.config.is_kernel(claims);
        (self.commitment().is_some() || would_believe()) && self.can_decode(holds)
    }
}
