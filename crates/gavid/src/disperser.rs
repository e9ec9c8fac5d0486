//! The one who has the data.

use bytes::Bytes;
use shard::Encoding;

use crate::{
    Commitment, Config, Content, Error, FaultKind, Instance, Kind, Message, Output, Peer, Protocol,
    Step, Target,
};

/// Sends each server its share, and counts the servers that have completed.
///
/// It may be a client or run beside a [`Server`](crate::Server). It persists nothing: after a
/// crash, disperse the same data under the same name again. It holds all fragments until dropped.
#[derive(Clone, Debug)]
pub struct Disperser {
    config: Config,
    instance: Instance,
    encoding: Encoding,
    done: Vec<bool>,
    dispersed: bool,
}

impl Disperser {
    /// Encodes `data`, commits to the fragments and sends them.
    ///
    /// # Errors
    ///
    /// If `data` is longer than [`Config::max_len`].
    pub fn new(config: &Config, instance: Instance, data: Bytes) -> Result<(Self, Step), Error> {
        config.check_len(data.len() as u64)?;
        Ok(Self::start(config, instance, config.code().encode(data)))
    }

    /// Commits to fragments that are already encoded, in the layout's order, and sends them.
    ///
    /// If they are not the encoding of `data_len` bytes, the servers or the readers will say so.
    ///
    /// # Errors
    ///
    /// If `data_len` is above [`Config::max_len`], or the number of fragments or a length is wrong.
    pub fn from_fragments(
        config: &Config,
        instance: Instance,
        data_len: u64,
        fragments: Vec<Bytes>,
    ) -> Result<(Self, Step), Error> {
        config.check_len(data_len)?;
        let (layout, is_whole) = (config.layout(), config.protocol() == Protocol::Whole);
        if fragments.len() != if is_whole { 1 } else { layout.nodes().len() } {
            return Err(Error::MisshapenFragments);
        }
        let place = |name: &String| {
            if is_whole {
                Some(0)
            } else {
                layout.index_of(name)
            }
        };
        let fragment = |name| place(name).map_or_else(Bytes::new, |at| fragments[at].clone());
        let by_server = config.servers().iter().map(fragment).collect();
        let encoding = config.code().commit(data_len as usize, by_server);
        let encoding = encoding.map_err(|_| Error::MisshapenFragments)?;
        Ok(Self::start(config, instance, encoding))
    }

    fn start(config: &Config, instance: Instance, encoding: Encoding) -> (Self, Step) {
        let disperser = Self {
            config: config.clone(),
            instance,
            encoding,
            done: vec![false; config.servers().len()],
            dispersed: false,
        };
        let mut step = Step::default();
        for server in 0..disperser.done.len() {
            step.extend(disperser.resend(server));
        }
        (disperser, step)
    }

    /// What it committed to.
    #[must_use]
    pub fn commitment(&self) -> Commitment {
        self.encoding.commitment()
    }

    /// Counts a DONE, and outputs [`Output::Dispersed`] once they make a quorum.
    pub fn handle(&mut self, from: Peer, message: Message) -> Step {
        let mut step = Step::default();
        if let Err(fault) = self.count(from, &message) {
            step.blame(from, fault);
        } else if !self.dispersed && self.config.is_quorum(|server| self.done[server]) {
            self.dispersed = true;
            step.outputs.push(Output::Dispersed(self.commitment()));
        }
        step
    }

    fn count(&mut self, from: Peer, message: &Message) -> Result<(), FaultKind> {
        self.config.admit(&self.instance, message)?;
        let server = self
            .config
            .server_of(from)
            .filter(|_| message.kind == Kind::Done);
        let server = server.ok_or(FaultKind::Unexpected(message.kind))?;
        if message.commitment() != Some(self.commitment()) {
            return Err(FaultKind::WrongCommitment);
        }
        self.done[server] = true;
        Ok(())
    }

    /// Sends a server its share again, after it restarted or the link to it broke.
    ///
    /// It does so even after that server's DONE, since a server can complete without its share.
    pub fn resend(&self, server: usize) -> Step {
        let mut step = Step::default();
        if server < self.done.len() {
            let share = self.encoding.share(server);
            let content = Content::of(self.commitment(), share.as_ref());
            let message = self.config.message(&self.instance, Kind::Send, content);
            step.send(Target::Peer(Peer::Server(server)), message);
        }
        step
    }

    /// The servers whose DONE has not arrived.
    #[must_use]
    pub fn missing(&self) -> Vec<usize> {
        (0..self.done.len())
            .filter(|&server| !self.done[server])
            .collect()
    }
}
