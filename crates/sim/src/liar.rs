//! A Byzantine server.

use std::rc::Rc;

use fastrand::Rng;
use gavid::commit::Digest;
use gavid::{
    Bytes, Commitment, Config, Content, Instance, Kind, Message, Peer, Server, Share, Target,
};

use crate::Adversary;
use crate::forgery::{Dealt, flip};

/// Messages, each with its one recipient.
pub(crate) type Mail = Vec<(Peer, Message)>;

/// What the faulty servers and a cheating disperser have agreed among themselves.
#[derive(Debug)]
pub(crate) struct Plot {
    pub(crate) config: Config,
    pub(crate) instance: Instance,
    /// What the disperser commits to, and another file of the same length.
    pub(crate) files: [Dealt; 2],
    /// Small files to flood with.
    pub(crate) chaff: Vec<Dealt>,
    /// Another file, in another instance.
    pub(crate) elsewhere: Dealt,
    /// The servers that are told of the disperser's own file. The rest hear of the other, or nothing.
    pub(crate) favoured: Vec<bool>,
}

impl Plot {
    pub(crate) fn favours(&self, peer: Peer) -> bool {
        match peer {
            Peer::Server(server) => self.favoured[server],
            Peer::Client(client) => client % 2 == 0,
        }
    }

    /// The disperser's own file if `favoured`, and else the other.
    pub(crate) fn file(&self, favoured: bool) -> &Dealt {
        &self.files[usize::from(!favoured)]
    }

    fn message(&self, kind: Kind, content: Content) -> Option<Message> {
        Message::new(&self.config, &self.instance, kind, content).ok()
    }

    /// What an honest server would say of this file, in the file's own instance.
    fn speak(&self, server: usize, kind: Kind, file: &Dealt) -> Option<Message> {
        let with_share = match kind {
            Kind::Echo | Kind::Ready => self.config.protocol().exchanges_fragments(),
            _ => kind == Kind::Answer,
        };
        let instance = file.send_to(server).instance();
        Message::new(
            &self.config,
            instance,
            kind,
            file.content(server, with_share),
        )
        .ok()
    }
}

#[derive(Debug)]
pub(crate) struct Liar {
    me: usize,
    adversary: Adversary,
    /// The real state machine, whose words it twists.
    puppet: Server,
    plot: Rc<Plot>,
    rng: Rng,
    /// How many more messages it passes on. Two replayers would otherwise never stop.
    replays_left: usize,
}

impl Liar {
    pub(crate) fn new(
        me: usize,
        adversary: Adversary,
        puppet: Server,
        plot: Rc<Plot>,
        rng: Rng,
    ) -> Self {
        Self {
            me,
            adversary,
            puppet,
            replays_left: 4 * plot.favoured.len(),
            plot,
            rng,
        }
    }

    /// What it sends before it has heard anything.
    pub(crate) fn start(&mut self, disperser: Peer) -> Mail {
        let mut mail = Mail::new();
        for to in self.others() {
            for kind in [Kind::Echo, Kind::Ready] {
                mail.extend(self.lies(to, kind).into_iter().map(|lie| (to, lie)));
            }
        }
        mail.extend(
            self.lies(disperser, Kind::Done)
                .into_iter()
                .map(|lie| (disperser, lie)),
        );
        mail
    }

    pub(crate) fn handle(&mut self, from: Peer, message: Message) -> Mail {
        let mut mail = Mail::new();
        if message.kind() == Kind::Retrieve {
            mail.extend(
                self.lies(from, Kind::Answer)
                    .into_iter()
                    .map(|lie| (from, lie)),
            );
        }
        if self.adversary == Adversary::Replay && self.replays_left > 0 {
            self.replays_left -= 1;
            let victim = Peer::Server(self.rng.usize(..self.plot.favoured.len()));
            mail.push((victim, message.clone()));
        }
        if matches!(self.adversary, Adversary::Silent | Adversary::Equivocate) {
            return mail;
        }
        let mut step = self.puppet.handle(from, message);
        step.extend(self.puppet.approve());
        for sent in step.messages {
            let recipients = match sent.to {
                Target::Peer(peer) => vec![peer],
                Target::OtherServers => self.others(),
            };
            for to in recipients {
                mail.extend(
                    self.twist(to, &sent.message)
                        .into_iter()
                        .map(|lie| (to, lie)),
                );
            }
        }
        mail
    }

    /// What it tells a healing server that it has completed.
    pub(crate) fn claim(&self) -> Option<Commitment> {
        (self.adversary != Adversary::Silent).then(|| self.plot.file(false).commitment())
    }

    fn others(&self) -> Vec<Peer> {
        let servers = 0..self.plot.favoured.len();
        servers
            .filter(|&server| server != self.me)
            .map(Peer::Server)
            .collect()
    }

    /// The messages of one kind that it makes up for a peer.
    fn lies(&mut self, to: Peer, kind: Kind) -> Vec<Message> {
        let plot = &*self.plot;
        let speak = |file| plot.speak(self.me, kind, file);
        match self.adversary {
            Adversary::Equivocate => {
                let side = plot.favours(to);
                let sides = match self.rng.u8(..8) {
                    0 => vec![],
                    1 => vec![!side],
                    2 => vec![side, !side],
                    _ => vec![side],
                };
                sides
                    .into_iter()
                    .filter_map(|side| speak(plot.file(side)))
                    .collect()
            }
            Adversary::Replay => speak(&plot.elsewhere).into_iter().collect(),
            Adversary::Flood => {
                let absurd = Commitment::new(plot.file(true).commitment().root(), u64::MAX);
                let noise = [
                    plot.message(kind, Content::Commitment(absurd)),
                    // Not in answer to a request, or two flooders would never stop.
                    plot.message(Kind::Retrieve, Content::Nothing)
                        .filter(|_| kind != Kind::Answer),
                ];
                plot.chaff
                    .iter()
                    .map(speak)
                    .chain(noise)
                    .flatten()
                    .collect()
            }
            _ => Vec::new(),
        }
    }

    /// What it sends in place of a message of the real state machine.
    fn twist(&mut self, to: Peer, message: &Message) -> Vec<Message> {
        match self.adversary {
            Adversary::Corrupt => self.corrupt(message).into_iter().collect(),
            Adversary::Withhold if self.plot.favours(to) == (self.rng.u8(..4) == 0) => Vec::new(),
            Adversary::Replay => vec![message.clone(); 2],
            _ => vec![message.clone()],
        }
    }

    /// The message with some damage, unless the damage makes it unreadable.
    fn corrupt(&mut self, message: &Message) -> Option<Message> {
        let rng = &mut self.rng;
        if rng.u8(..6) == 0 {
            let mut bytes = message.to_bytes();
            flip(&mut bytes, rng);
            return Message::from_bytes(bytes.into()).ok();
        }
        let content = match message.share() {
            Some(share) => Content::Share(corrupt_share(share, rng)),
            None => Content::Commitment(corrupt_commitment(message.commitment()?, rng)),
        };
        self.plot.message(message.kind(), content)
    }
}

fn corrupt_share(share: &Share, rng: &mut Rng) -> Share {
    let (mut commitment, mut proof) = (share.commitment(), share.proof().to_vec());
    let mut fragment = share.fragment().clone();
    match rng.u8(..6) {
        0 => commitment = corrupt_commitment(commitment, rng),
        1 if !proof.is_empty() => proof[0] = corrupt_digest(proof[0], rng),
        2 => proof.push(commitment.root()),
        _ if fragment.is_empty() => fragment = Bytes::from_static(&[0]),
        3 => fragment.truncate(fragment.len() - 1),
        _ => {
            let mut bytes = fragment.to_vec();
            flip(&mut bytes, rng);
            fragment = bytes.into();
        }
    }
    Share::new(commitment, proof, fragment)
}

fn corrupt_commitment(commitment: Commitment, rng: &mut Rng) -> Commitment {
    if rng.bool() {
        Commitment::new(
            corrupt_digest(commitment.root(), rng),
            commitment.data_len(),
        )
    } else {
        Commitment::new(commitment.root(), commitment.data_len() ^ 1)
    }
}

fn corrupt_digest(digest: Digest, rng: &mut Rng) -> Digest {
    let mut bytes = *digest.as_bytes();
    flip(&mut bytes, rng);
    Digest::from_bytes(bytes)
}
