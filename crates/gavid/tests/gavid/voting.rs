//! Which votes count, and what a peer can make a server hold.

use gavid::{Disperser, FaultKind, Instance, Kind, Output, Peer, Protocol, Server, Target};

use crate::{CLIENT, File, config_with, four, instance, kinds, only_fault, request, server};

#[test]
fn a_server_persists_then_echoes_then_is_ready_then_completes() {
    for protocol in [Protocol::Gavid, Protocol::GavidH, Protocol::Lean] {
        let config = four(protocol);
        let (file, mut server) = (File::new(&config, "data"), server(&config, 0));

        let step = server.handle(CLIENT, file.send(0));
        assert_eq!(kinds(&step), [Kind::Echo]);
        assert_eq!(step.messages[0].to, Target::OtherServers);
        assert_eq!(step.persist.share, Some(file.share(0)));
        assert!(step.persist.votes.is_some());

        assert!(file.vote(&mut server, Kind::Echo, &[1, 1]).is_empty());
        let step = file.vote(&mut server, Kind::Echo, &[2]);
        assert_eq!(kinds(&step), [Kind::Ready]);
        assert!(step.persist.votes.is_some() && step.persist.share.is_none());

        assert!(file.vote(&mut server, Kind::Ready, &[3, 3]).is_empty());
        let step = file.vote(&mut server, Kind::Ready, &[1]);
        assert_eq!(kinds(&step), [Kind::Done]);
        assert_eq!(step.outputs, [Output::Stored(file.commitment)]);
        assert_eq!(
            step.persist.votes.unwrap().completed(),
            Some(file.commitment)
        );
        assert_eq!(server.held_bytes(), 2);
    }
}

#[test]
fn a_server_that_hears_only_ready_stores_its_reencoded_fragment() {
    let config = four(Protocol::Gavid);
    let (file, mut server) = (File::new(&config, "data"), server(&config, 0));
    let step = file.vote(&mut server, Kind::Ready, &[1, 2]);
    assert_eq!(step.outputs, [Output::Stored(file.commitment)]);
    assert_eq!(step.persist.share, Some(file.share(0)));
}

#[test]
fn a_node_that_stores_nothing_still_votes() {
    for &protocol in &[Protocol::Gavid, Protocol::Broadcast, Protocol::Lean] {
        // Every kernel holds `a` or `b`.
        let config = config_with("a and (b or c and d)", "a or b", protocol).unwrap();
        let (file, mut server) = (File::new(&config, "data"), server(&config, 2));
        let step = server.handle(CLIENT, file.send(2));
        assert_eq!(kinds(&step), [Kind::Echo]);
        assert!(step.persist.share.is_none() && step.messages[0].message.share().is_none());
        assert_eq!(
            kinds(&file.vote(&mut server, Kind::Echo, &[0, 3])),
            [Kind::Ready]
        );
    }
}

#[test]
fn a_broadcasts_bare_ready_counts_once_the_fragment_has_arrived() {
    let config = four(Protocol::Broadcast);
    let (file, mut server) = (File::new(&config, "data"), server(&config, 0));
    assert_eq!(kinds(&server.handle(CLIENT, file.send(0))), [Kind::Echo]);
    for voter in 1..4 {
        assert!(
            server
                .handle(Peer::Server(voter), file.bare(Kind::Ready))
                .is_empty()
        );
    }
    assert!(file.vote(&mut server, Kind::Echo, &[1]).is_empty());
    let step = file.vote(&mut server, Kind::Echo, &[2]);
    assert_eq!(step.messages[0].message, file.bare(Kind::Ready));
    assert_eq!(step.outputs, [Output::Delivered(file.data)]);
}

#[test]
fn a_whole_value_is_echoed_only_once_approved() {
    let config = four(Protocol::Whole);
    let (file, mut server) = (File::new(&config, "value"), server(&config, 0));
    assert!(server.approve().is_empty());
    let step = server.handle(CLIENT, file.send(0));
    assert_eq!(step.outputs, [Output::Proposed(file.share(0))]);
    assert!(step.messages.is_empty() && step.persist.is_empty());
    assert_eq!(file.share(0).fragment(), "value");

    let step = server.clone().approve();
    assert_eq!(step.messages[0].message, file.bare(Kind::Echo));
    assert_eq!(step.persist.share, Some(file.share(0)));

    let mut overtaken = server.clone();
    let other = File::new(&config, "other").vote(&mut overtaken, Kind::Echo, &[1, 2, 3]);
    assert_eq!(kinds(&other), [Kind::Ready]);
    assert!(overtaken.approve().is_empty());

    // Outvoted, it completes all the same, and keeps the value.
    let step = file.vote(&mut server, Kind::Ready, &[1, 2]);
    assert_eq!(kinds(&step), [Kind::Ready, Kind::Done]);
    assert_eq!(step.persist.share, Some(file.share(0)));
}

#[test]
fn no_message_counts_in_another_instance_epoch_protocol_or_policy() {
    let config = four(Protocol::Lean);
    let send = File::new(&config, "data").send(0);
    let other_policy = config_with("3 of (a, b, d, c)", "2 of (d, c, b, a)", Protocol::Lean);
    for mut stranger in [
        Server::new(&config, Instance::new(b"other").unwrap(), 0, CLIENT).unwrap(),
        server(&config.with_epoch(b"next"), 0),
        server(&config.with_protocol(Protocol::GavidH), 0),
        server(&other_policy.unwrap(), 0),
    ] {
        assert_eq!(
            only_fault(stranger.handle(CLIENT, send.clone())),
            FaultKind::Foreign
        );
    }
}

#[test]
fn only_servers_vote_and_only_the_disperser_sends() {
    let config = four(Protocol::Lean);
    let (file, mut server) = (File::new(&config, "data"), server(&config, 0));
    for (from, message) in [
        (CLIENT, file.bare(Kind::Echo)),
        (Peer::Client(1), file.bare(Kind::Ready)),
        (Peer::Server(4), file.bare(Kind::Ready)),
        (Peer::Server(4), request(&config)),
        (Peer::Client(1), file.send(0)),
        (Peer::Server(1), file.send(0)),
        (Peer::Server(1), file.bare(Kind::Done)),
    ] {
        let expected = FaultKind::Unexpected(message.kind());
        assert_eq!(only_fault(server.handle(from, message)), expected);
    }
}

#[test]
fn a_wrong_fragment_is_a_fault_and_uses_up_the_vote() {
    let config = four(Protocol::GavidH);
    let file = File::new(&config, "data");
    for wrong in [
        file.carrying(Kind::Echo, file.damaged_share(1)),
        file.carrying(Kind::Echo, file.share(2)),
        file.bare(Kind::Echo),
    ] {
        let mut server = server(&config, 0);
        let fault = only_fault(server.handle(Peer::Server(1), wrong));
        assert_eq!(fault, FaultKind::BadFragment(Kind::Echo));
        assert!(file.vote(&mut server, Kind::Echo, &[1, 2, 3]).is_empty());
    }
    for wrong in [
        file.carrying(Kind::Send, file.damaged_share(0)),
        file.bare(Kind::Send),
    ] {
        let fault = only_fault(server(&config, 0).handle(CLIENT, wrong));
        assert_eq!(fault, FaultKind::BadFragment(Kind::Send));
    }
}

#[test]
fn a_flood_leaves_one_fragment_of_each_kind_of_message() {
    for (protocol, kept) in [
        (Protocol::Gavid, 3),
        (Protocol::Broadcast, 3),
        (Protocol::Lean, 1),
    ] {
        let config = four(protocol).with_max_len(10_000);
        let flooder = Peer::Server(1);
        let mut server = Server::new(&config, instance(), 0, flooder).unwrap();
        let mut equivocations = 0;
        for round in 0..20 {
            let file = |kind: u8| File::new(&config, [round, kind].repeat(5000));
            let mut step = server.handle(flooder, file(0).send(0));
            step.extend(file(1).vote(&mut server, Kind::Echo, &[1]));
            step.extend(file(2).vote(&mut server, Kind::Ready, &[1]));
            equivocations += step.faults.len();
        }
        assert_eq!(equivocations, 3 * 19);
        assert_eq!(server.held_bytes(), kept * 5000);
        assert_eq!(config.max_held_per_peer(), kept * config.max_message_len());
    }
}

#[test]
fn a_claimed_length_past_the_limit_is_refused_whatever_it_carries() {
    let config = four(Protocol::Lean);
    let (file, mut server) = (
        File::new(&config, vec![1; 101]),
        server(&config.with_max_len(100), 0),
    );
    assert_eq!(
        only_fault(server.handle(CLIENT, file.send(0))),
        FaultKind::TooLong(Kind::Send)
    );
    let fault = only_fault(file.vote(&mut server, Kind::Ready, &[1]));
    assert_eq!(fault, FaultKind::TooLong(Kind::Ready));
    assert_eq!(server.held_bytes(), 0);
}

#[test]
fn a_disperser_counts_acknowledgements_to_a_quorum() {
    let config = four(Protocol::Lean);
    let (file, other) = (File::new(&config, "data"), File::new(&config, "else"));
    let (mut disperser, _) = Disperser::new(&config, instance(), file.data.clone()).unwrap();
    let mut done = |from, file: &File| disperser.handle(from, file.bare(Kind::Done));
    for server in [0, 0, 1] {
        assert!(done(Peer::Server(server), &file).is_empty());
    }
    assert_eq!(
        only_fault(done(CLIENT, &file)),
        FaultKind::Unexpected(Kind::Done)
    );
    assert_eq!(
        only_fault(done(Peer::Server(2), &other)),
        FaultKind::WrongCommitment
    );
    assert_eq!(
        done(Peer::Server(3), &file).outputs,
        [Output::Dispersed(file.commitment)]
    );
    assert!(done(Peer::Server(3), &file).is_empty());
    assert_eq!(disperser.missing(), [2]);
    assert_eq!(disperser.resend(2).messages[0].message, file.send(2));
}
