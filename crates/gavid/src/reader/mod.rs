//! Retrieval.

mod asking;

use shard::Checked;

use self::asking::Status;
use crate::{Claims, Commitment, Config, FaultKind, Instance, Kind, Message, Output, Peer, Step};

/// Retrieves the data of one instance, as a client or beside a [`Server`](crate::Server).
///
/// Start it with [`ask_all`](Self::ask_all) or [`ask_few`](Self::ask_few). It ends with one of
/// [`Output::Retrieved`], [`Output::Rebuilt`] and [`Output::Invalid`]. It persists nothing, and
/// holds at most one fragment from each server.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Reader {
    config: Config,
    instance: Instance,
    expected: Option<Commitment>,
    rebuilding: Option<usize>,
    /// Every server, the most preferred first.
    order: Vec<usize>,
    status: Vec<Status>,
    claims: Claims<Commitment>,
    /// Each server's fragment, under the commitment that it claimed.
    pieces: Vec<Option<Checked>>,
    started: bool,
    finished: bool,
}

impl Reader {
    /// A reader that believes the commitment which a kernel has completed.
    #[must_use]
    pub fn new(config: &Config, instance: Instance) -> Self {
        let servers = config.servers().len();
        Self {
            config: config.clone(),
            instance,
            expected: None,
            rebuilding: None,
            order: (0..servers).collect(),
            status: vec![Status::Unasked; servers],
            claims: Claims::new(config),
            pieces: vec![None; servers],
            started: false,
            finished: false,
        }
    }

    /// Reads this commitment and no other. Any set that can decode is then enough.
    #[must_use]
    pub fn expecting(mut self, commitment: Commitment) -> Self {
        self.expected = Some(commitment);
        self
    }

    /// Turns to these servers first, in this order, and then to the rest.
    #[must_use]
    pub fn preferring(mut self, servers: &[usize]) -> Self {
        let mut rank = vec![usize::MAX; self.order.len()];
        for (place, &server) in servers.iter().enumerate() {
            if let Some(rank) = rank.get_mut(server) {
                *rank = place.min(*rank);
            }
        }
        self.order.sort_by_key(|&server| rank[server]);
        self
    }

    /// Outputs this server's share in place of the data, and does not ask that server.
    ///
    /// If the server stores nothing, there is no share, and the output is the data after all.
    #[must_use]
    pub fn rebuilding(mut self, server: usize) -> Self {
        if self.config.stores(server) {
            self.rebuilding = Some(server);
            self.status[server] = Status::Down;
        }
        self
    }

    /// Takes an ANSWER. After a lie, or an answer with no fragment, it asks other servers.
    pub fn handle(&mut self, from: Peer, message: Message) -> Step {
        let mut step = Step::default();
        if self.finished {
            return step;
        }
        if let Err(fault) = self.record(from, &message) {
            step.blame(from, fault);
            // A message that was merely routed here by mistake must not cost us its sender.
            let is_answer = message.kind == Kind::Answer && message.instance == self.instance;
            if let Some(server) = self.config.server_of(from).filter(|_| is_answer) {
                self.dismiss(server);
            }
        }
        if let Some(commitment) = self.commitment() {
            self.dismiss_dissenters(commitment, &mut step);
            if self.can_decode(|server| self.pieces[server].is_some()) {
                step.outputs.push(self.conclude(commitment));
                self.pieces.fill(None);
                self.finished = true;
            }
        }
        step.extend(self.top_up());
        step
    }

    /// The commitment that it reads, once that is known.
    #[must_use]
    pub fn commitment(&self) -> Option<Commitment> {
        self.expected.or(self.claims.believed().copied())
    }

    /// The bytes of fragments that it holds in memory.
    #[must_use]
    pub fn held_bytes(&self) -> usize {
        let pieces = self.pieces.iter().flatten();
        pieces.map(|piece| piece.share().fragment().len()).sum()
    }

    fn record(&mut self, from: Peer, message: &Message) -> Result<(), FaultKind> {
        self.config.admit(&self.instance, message)?;
        let (Kind::Answer, Some(commitment), Some(server)) = (
            message.kind,
            message.commitment(),
            self.config.server_of(from),
        ) else {
            return Err(FaultKind::Unexpected(message.kind));
        };
        if self.status[server] == Status::Liar {
            return Ok(());
        }
        if self
            .claims
            .of(server)
            .is_some_and(|first| *first != commitment)
        {
            return Err(FaultKind::Equivocation(Kind::Answer));
        }
        if self.commitment().is_some_and(|known| known != commitment) {
            return Err(FaultKind::WrongCommitment);
        }
        if let (Some(share), None) = (message.share(), &self.pieces[server]) {
            let piece = self.config.checked(server, share);
            self.pieces[server] = Some(piece.ok_or(FaultKind::BadFragment(Kind::Answer))?);
        }
        self.claims.add(server, commitment);
        self.status[server] = Status::Answered;
        Ok(())
    }

    fn dismiss(&mut self, server: usize) {
        self.status[server] = Status::Liar;
        self.pieces[server] = None;
    }

    /// Names those who claimed another commitment before we knew the true one.
    fn dismiss_dissenters(&mut self, commitment: Commitment, step: &mut Step) {
        for server in 0..self.status.len() {
            let dissents = self
                .claims
                .of(server)
                .is_some_and(|claim| *claim != commitment);
            if dissents && self.status[server] != Status::Liar {
                self.dismiss(server);
                step.blame(Peer::Server(server), FaultKind::WrongCommitment);
            }
        }
    }

    fn can_decode(&self, holds: impl Fn(usize) -> bool) -> bool {
        let holders = (0..self.pieces.len()).filter(|&server| holds(server));
        self.config.code().can_decode(&holders.collect())
    }

    fn conclude(&self, commitment: Commitment) -> Output {
        let pieces = self.pieces.iter().flatten();
        // Where servers exchange fragments, the honest one in a kernel has checked the encoding.
        let checked = self.config.protocol().exchanges_fragments()
            && self.claims.believed() == Some(&commitment);
        let output = if checked && self.rebuilding.is_none() {
            let data = (self.config.code()).decode_trusting_encoder(commitment, pieces);
            data.ok().map(Output::Retrieved)
        } else {
            (self.config.reencode(commitment, pieces)).map(|(data, encoding)| {
                match self.rebuilding.and_then(|server| encoding.extract(server)) {
                    Some(held) => Output::Rebuilt(held.share().clone()),
                    None => Output::Retrieved(data),
                }
            })
        };
        output.unwrap_or(Output::Invalid(commitment))
    }
}
