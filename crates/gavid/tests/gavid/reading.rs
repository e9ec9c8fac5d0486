//! Whom a reader asks and believes, and whom a server answers.

use gavid::{FaultKind, Kind, Output, Peer, Protocol, Reader, Server, Step, Target};

use crate::{CLIENT, File, four, instance, kinds, only_fault, request, server};

fn asked(step: &Step) -> Vec<usize> {
    let server = |to| match to {
        Target::Peer(Peer::Server(server)) => server,
        other => panic!("{other:?} is no server"),
    };
    step.messages.iter().map(|sent| server(sent.to)).collect()
}

fn answer(reader: &mut Reader, file: &File, server: usize) -> Step {
    reader.handle(
        Peer::Server(server),
        file.carrying(Kind::Answer, file.share(server)),
    )
}

fn blamed(step: &Step) -> Vec<(Peer, FaultKind)> {
    step.faults
        .iter()
        .map(|fault| (fault.peer, fault.kind))
        .collect()
}

#[test]
fn it_asks_few_and_turns_to_others_after_a_lie_or_a_wait() {
    let config = four(Protocol::Lean);
    let file = File::new(&config, "data");
    let mut reader = Reader::new(&config, instance()).preferring(&[3, 1, 9]);
    assert_eq!(asked(&reader.ask_few()), [3, 1]);

    let step = reader.handle(
        Peer::Server(3),
        file.carrying(Kind::Answer, file.damaged_share(3)),
    );
    assert_eq!(
        blamed(&step),
        [(Peer::Server(3), FaultKind::BadFragment(Kind::Answer))]
    );
    assert_eq!(asked(&step), [0]);
    assert!(answer(&mut reader, &file, 3).is_empty());
    let stray = reader.handle(Peer::Server(0), file.bare(Kind::Done));
    assert_eq!(only_fault(stray), FaultKind::Unexpected(Kind::Done));
    assert!(answer(&mut reader, &file, 0).is_empty());

    assert_eq!(asked(&reader.widen()), [2]);
    assert_eq!(reader.waiting_for(), [1, 2]);
    assert_eq!(
        answer(&mut reader, &file, 1).outputs,
        [Output::Retrieved(file.data.clone())]
    );
    assert!(answer(&mut reader, &file, 2).is_empty());
    assert_eq!(reader.held_bytes(), 0);
}

#[test]
fn it_does_without_servers_that_are_down_until_they_are_back() {
    let config = four(Protocol::Lean);
    let file = File::new(&config, "data");
    let mut reader = Reader::new(&config, instance());
    assert!(reader.give_up_on(0).is_empty());
    assert_eq!(asked(&reader.ask_few()), [1, 2]);
    assert_eq!(asked(&reader.give_up_on(1)), [3]);
    assert!(
        reader
            .handle(Peer::Server(2), file.bare(Kind::Answer))
            .is_empty()
    );
    assert!(!reader.is_exhausted());
    assert!(answer(&mut reader, &file, 3).is_empty());
    assert!(reader.is_exhausted());
    assert_eq!(asked(&reader.resend(0)), [0]);
    assert_eq!(
        answer(&mut reader, &file, 0).outputs,
        [Output::Retrieved(file.data)]
    );
}

#[test]
fn it_believes_a_kernel_and_not_whoever_can_be_decoded() {
    let config = four(Protocol::Whole);
    let (file, forged) = (File::new(&config, "true"), File::new(&config, "fake"));
    let mut reader = Reader::new(&config, instance());
    assert_eq!(asked(&reader.ask_few()), [0, 1]);
    assert!(answer(&mut reader, &forged, 0).is_empty());
    assert_eq!(asked(&answer(&mut reader, &file, 1)), [2, 3]);
    let step = reader.handle(Peer::Server(2), file.bare(Kind::Answer));
    assert_eq!(
        blamed(&step),
        [(Peer::Server(0), FaultKind::WrongCommitment)]
    );
    assert_eq!(step.outputs, [Output::Retrieved(file.data)]);
}

#[test]
fn with_a_known_commitment_one_holder_of_a_whole_value_is_enough() {
    let config = four(Protocol::Whole);
    let (file, forged) = (File::new(&config, "true"), File::new(&config, "fake"));
    let mut reader = Reader::new(&config, instance()).expecting(file.commitment);
    assert_eq!(asked(&reader.ask_few()), [0]);
    assert_eq!(asked(&answer(&mut reader, &forged, 0)), [1]);
    assert_eq!(
        answer(&mut reader, &file, 1).outputs,
        [Output::Retrieved(file.data)]
    );
}

#[test]
fn it_rebuilds_the_share_that_the_disperser_made() {
    for &protocol in Protocol::ALL {
        let config = four(protocol);
        let file = File::new(&config, "some data");
        let mut reader = Reader::new(&config, instance()).rebuilding(0);
        assert_eq!(asked(&reader.ask_few()), [1, 2]);
        assert!(answer(&mut reader, &file, 1).is_empty());
        assert_eq!(
            answer(&mut reader, &file, 2).outputs,
            [Output::Rebuilt(file.share(0))]
        );
    }
}

#[test]
fn a_server_answers_only_after_it_completes_and_only_under_that_commitment() {
    let config = four(Protocol::Lean);
    let (file, other) = (File::new(&config, "data"), File::new(&config, "else"));
    let mut server = server(&config, 0);
    assert_eq!(kinds(&server.handle(CLIENT, other.send(0))), [Kind::Echo]);
    assert!(server.handle(Peer::Client(7), request(&config)).is_empty());
    let last = file
        .vote(&mut server, Kind::Ready, &[1, 2])
        .messages
        .pop()
        .unwrap();
    assert_eq!(
        (last.to, &last.message),
        (Target::Peer(Peer::Client(7)), &file.bare(Kind::Answer))
    );
    assert_eq!(
        config.answer(&instance(), file.commitment, Some(other.share(0))),
        last.message
    );
}

#[test]
fn waiting_clients_are_bounded_and_cannot_crowd_out_a_server() {
    let config = four(Protocol::Lean);
    let (file, mut server) = (File::new(&config, "data"), server(&config, 0));
    let clients = (0..=Server::MAX_WAITING_READERS as u64).map(Peer::Client);
    for reader in clients.chain([Peer::Server(3)]) {
        assert!(server.handle(reader, request(&config)).is_empty());
    }
    let step = file.vote(&mut server, Kind::Ready, &[1, 2]);
    let answers = step
        .messages
        .iter()
        .filter(|sent| sent.message.kind() == Kind::Answer);
    let readers: Vec<_> = answers.map(|sent| sent.to).collect();
    assert_eq!(readers.len(), Server::MAX_WAITING_READERS + 1);
    assert!(readers.contains(&Target::Peer(Peer::Server(3))));
}
