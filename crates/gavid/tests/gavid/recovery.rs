//! Restarting, resending and healing.

use gavid::{Claims, Config, Error, FaultKind, Kind, Output, Peer, Persist, Protocol, Server};

use crate::{CLIENT, File, four, instance, kinds, only_fault, server};

fn restore(config: &Config, disk: &Persist) -> Result<Server, Error> {
    Server::restore(
        config,
        instance(),
        0,
        CLIENT,
        disk.votes.clone().unwrap(),
        disk.share.clone(),
    )
}

#[test]
fn a_restored_server_repeats_its_votes_and_takes_no_second_offer() {
    for protocol in [Protocol::Gavid, Protocol::Broadcast, Protocol::Lean] {
        let config = four(protocol);
        let (file, mut before) = (File::new(&config, "data"), server(&config, 0));
        let mut step = before.handle(CLIENT, file.send(0));
        step.extend(file.vote(&mut before, Kind::Echo, &[1, 2]));

        let mut after = restore(&config, &step.persist).unwrap();
        let again = after.resend(Peer::Server(3));
        assert_eq!(kinds(&again), [Kind::Echo, Kind::Ready]);
        assert!(
            again
                .messages
                .iter()
                .zip(&step.messages)
                .all(|(a, b)| a.message == b.message)
        );
        let second = after.handle(CLIENT, File::new(&config, "else").send(0));
        assert_eq!(only_fault(second), FaultKind::Equivocation(Kind::Send));

        assert_eq!(
            kinds(&file.vote(&mut after, Kind::Ready, &[1, 2])),
            [Kind::Done]
        );
        assert_eq!(kinds(&after.resend(CLIENT)), [Kind::Done]);
        assert!(after.resend(Peer::Client(1)).is_empty());
    }
}

#[test]
fn restoring_refuses_anothers_votes_and_a_damaged_share() {
    let config = four(Protocol::Lean);
    let file = File::new(&config, "data");
    let anothers = server(&config, 1).handle(CLIENT, file.send(1)).persist;
    assert_eq!(restore(&config, &anothers), Err(Error::ForeignVotes));

    let mut disk = server(&config, 0).handle(CLIENT, file.send(0)).persist;
    assert_eq!(
        restore(&config.with_epoch(b"next"), &disk),
        Err(Error::ForeignVotes)
    );
    disk.share = Some(file.damaged_share(0));
    assert_eq!(restore(&config, &disk), Err(Error::BadShare));
}

#[test]
fn a_lean_server_votes_on_with_its_share_unloaded() {
    let config = four(Protocol::Lean);
    let (file, mut server) = (File::new(&config, "data"), server(&config, 0));
    let mut disk = server.handle(CLIENT, file.send(0)).persist;
    server.unload_share();
    disk.share = None;
    assert_eq!(server.held_bytes(), 0);
    assert_eq!(Ok(&server), restore(&config, &disk).as_ref());
    assert_eq!(kinds(&server.resend(Peer::Server(1))), [Kind::Echo]);
    assert_eq!(
        kinds(&file.vote(&mut server, Kind::Echo, &[1, 2])),
        [Kind::Ready]
    );
    let again = server.handle(CLIENT, file.send(0));
    assert_eq!(
        (again.persist.share, again.messages),
        (Some(file.share(0)), vec![])
    );
}

#[test]
fn a_lean_server_completes_without_its_share_and_takes_it_later() {
    let config = four(Protocol::Lean);
    let (file, other) = (File::new(&config, "data"), File::new(&config, "else"));
    let mut server = server(&config, 0);
    assert_eq!(server.supply(file.share(0)), Err(Error::NotCompleted));
    assert_eq!(
        file.vote(&mut server, Kind::Ready, &[1, 2]).outputs,
        [Output::Stored(file.commitment)]
    );
    assert!(server.lacks_share());

    let late = server.clone().handle(CLIENT, file.send(0));
    assert_eq!(late.persist.share, Some(file.share(0)));
    assert!(server.clone().handle(CLIENT, other.send(0)).is_empty());

    for wrong in [file.share(1), file.damaged_share(0), other.share(0)] {
        assert_eq!(server.supply(wrong), Err(Error::BadShare));
    }
    assert_eq!(
        server.supply(file.share(0)).unwrap().persist.share,
        Some(file.share(0))
    );
    assert_eq!(server.share(), Some(&file.share(0)));
}

#[test]
fn a_server_that_lost_its_fragment_gets_it_back_from_the_votes() {
    let config = four(Protocol::Broadcast);
    let (file, mut before) = (File::new(&config, "data"), server(&config, 0));
    let mut step = before.handle(CLIENT, file.send(0));
    step.extend(file.vote(&mut before, Kind::Ready, &[1, 2]));
    step.persist.share = None;

    let mut after = restore(&config, &step.persist).unwrap();
    assert!(after.lacks_share() && after.resend(Peer::Server(1)).is_empty());
    let step = file.vote(&mut after, Kind::Ready, &[2, 3]);
    assert_eq!(kinds(&step), [Kind::Echo, Kind::Ready]);
    assert_eq!(
        (step.persist.share, step.outputs),
        (Some(file.share(0)), vec![])
    );
}

#[test]
fn adopting_sends_ready_as_soon_as_it_can_and_never_contradicts_one() {
    for (protocol, at_once, with_share) in [
        (Protocol::Lean, &[Kind::Ready, Kind::Done][..], &[][..]),
        (Protocol::GavidH, &[Kind::Done], &[Kind::Ready]),
    ] {
        let config = four(protocol);
        let (file, mut server) = (File::new(&config, "data"), server(&config, 0));
        assert_eq!(kinds(&server.adopt(file.commitment).unwrap()), at_once);
        assert!(server.adopt(file.commitment).unwrap().is_empty());
        assert_eq!(kinds(&server.supply(file.share(0)).unwrap()), with_share);
        let other = File::new(&config, "else").commitment;
        assert_eq!(server.adopt(other), Err(Error::Contradiction));
    }
}

#[test]
fn a_claim_is_believed_once_a_kernel_makes_it() {
    let mut claims = Claims::new(&four(Protocol::Lean));
    for (server, claim) in [
        (0, "lie"),
        (0, "lie"),
        (9, "lie"),
        (1, "truth"),
        (0, "truth"),
    ] {
        assert_eq!(claims.add(server, claim), None);
    }
    assert_eq!(claims.add(2, "truth"), Some(&"truth"));
    assert_eq!(claims.by_quorum(), None);
    claims.add(3, "truth");
    assert_eq!(
        (claims.by_quorum(), claims.of(0)),
        (Some(&"truth"), Some(&"lie"))
    );
}
