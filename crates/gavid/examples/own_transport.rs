//! Disperses a file and reads it back over a transport of one's own: here, threads and channels.
//!
//! Server `d` is down throughout, and `a` restarts from its disk between the two.

use std::collections::HashMap;
use std::error::Error;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread;

use gavid::mbf::quorum::QuorumSystem;
use gavid::mec::Layout;
use gavid::{
    Bytes, Config, Disperser, Instance, Message, Output, Peer, Protocol, Reader, Role, Server,
    Share, Step, Target, Votes,
};

type Result<T = ()> = std::result::Result<T, Box<dyn Error + Send + Sync>>;

const CLIENT: Peer = Peer::Client(0);

enum Event {
    /// A real transport must authenticate the sender.
    Frame(Peer, Bytes),
    Restart,
    Stop,
}

/// A way to each peer that is up.
struct Links(HashMap<Peer, Sender<Event>>);

impl Links {
    /// Sends a step's messages and reports its faults. Gives back its outputs.
    fn carry_out(&self, me: Peer, step: Step) -> Vec<Output> {
        for sent in step.messages {
            let frame = Bytes::from(sent.message.to_bytes());
            let is_meant = |peer: Peer| match sent.to {
                Target::Peer(to) => peer == to,
                Target::OtherServers => peer != me && matches!(peer, Peer::Server(_)),
            };
            for (_, link) in self.0.iter().filter(|(peer, _)| is_meant(**peer)) {
                // A peer that has stopped needs nothing more.
                let _ = link.send(Event::Frame(me, frame.clone()));
            }
        }
        for fault in step.faults {
            eprintln!("{:?} {}", fault.peer, fault.kind);
        }
        step.outputs
    }
}

/// Stands for two files that are flushed on each write.
#[derive(Default)]
struct Disk {
    share: Option<Share>,
    votes: Option<Vec<u8>>,
}

fn serve(
    config: &Config,
    name: &Instance,
    me: usize,
    inbox: Receiver<Event>,
    links: &Links,
) -> Result {
    let mut disk = Disk::default();
    let mut server = Server::new(config, name.clone(), me, CLIENT)?;
    for event in inbox {
        let mut step = Step::default();
        match (event, &disk.votes) {
            (Event::Frame(from, frame), _) => match Message::from_bytes(frame) {
                Ok(message) => step = server.handle(from, message),
                Err(error) => eprintln!("{from:?}: {error}"),
            },
            (Event::Restart, Some(votes)) => {
                let (votes, share) = (Votes::from_bytes(votes)?, disk.share.clone());
                server = Server::restore(config, name.clone(), me, CLIENT, votes, share)?;
                // Each peer would do the same for us on seeing the link come back.
                links
                    .0
                    .keys()
                    .for_each(|&peer| step.extend(server.resend(peer)));
            }
            (Event::Restart, None) => server = Server::new(config, name.clone(), me, CLIENT)?,
            (Event::Stop, _) => break,
        }
        if let Some(share) = step.persist.share.take() {
            disk.share = Some(share);
        }
        if let Some(votes) = step.persist.votes.take() {
            disk.votes = Some(votes.to_bytes());
        }
        links.carry_out(Peer::Server(me), step);
    }
    Ok(())
}

/// Feeds one of the client's state machines until it has an output.
fn drive(
    role: Role,
    first: Step,
    inbox: &Receiver<Event>,
    links: &Links,
    mut handle: impl FnMut(Peer, Message) -> Step,
) -> Result<Output> {
    links.carry_out(CLIENT, first);
    loop {
        if let Event::Frame(from, frame) = inbox.recv()?
            && let Ok(message) = Message::from_bytes(frame)
            && message.recipient() == role
            && let Some(output) = links.carry_out(CLIENT, handle(from, message)).pop()
        {
            return Ok(output);
        }
    }
}

fn put_and_get(config: &Config, name: &Instance, inbox: &Receiver<Event>, links: &Links) -> Result {
    let file = Bytes::from("A file that outlives a server. ".repeat(1000));
    let (mut disperser, first) = Disperser::new(config, name.clone(), file.clone())?;
    drive(Role::Disperser, first, inbox, links, |from, message| {
        disperser.handle(from, message)
    })?;
    println!("a quorum stored {}", disperser.commitment().root());

    links.0[&Peer::Server(0)].send(Event::Restart)?;

    let mut reader = Reader::new(config, name.clone());
    let first = reader.ask_all();
    let output = drive(Role::Reader, first, inbox, links, |from, message| {
        reader.handle(from, message)
    })?;
    if output != Output::Retrieved(file.clone()) {
        return Err("the file did not come back".into());
    }
    println!("read back all {} bytes", file.len());
    Ok(())
}

fn main() -> Result {
    let quorums = QuorumSystem::new("3 of (a, b, c, d)".parse()?)?;
    let layout = Layout::new(plan::plan(quorums.kernels())?.layout())?;
    let config = &Config::new(quorums, layout, Protocol::Lean)?;
    let name = &Instance::new(b"client 0, file 1")?;

    let mut links = Links(HashMap::new());
    let mut connect = |peer| {
        let (link, inbox) = channel();
        links.0.insert(peer, link);
        inbox
    };
    let client_inbox = connect(CLIENT);
    let inboxes = [0, 1, 2].map(|me| (me, connect(Peer::Server(me))));
    let links = &links;

    thread::scope(|scope| {
        let servers =
            inboxes.map(|(me, inbox)| scope.spawn(move || serve(config, name, me, inbox, links)));
        let result = put_and_get(config, name, &client_inbox, links);
        for link in links.0.values() {
            link.send(Event::Stop)?;
        }
        for server in servers {
            server.join().map_err(|_| "a server panicked")??;
        }
        result
    })
}

#[test]
fn runs() -> Result {
    main()
}
