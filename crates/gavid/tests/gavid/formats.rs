//! The two formats: frozen, canonical and strict.

use std::fmt::Write;

use gavid::{Bytes, Error, Kind, Message, Protocol, Votes};

use crate::{CLIENT, File, four, request, server};

/// Every kind and form of message, and a SEND of every protocol.
fn messages() -> Vec<(String, Message)> {
    let file = |protocol| File::new(&four(protocol).with_epoch(b"golden"), "monotone");
    let (lean, gavid) = (file(Protocol::Lean), file(Protocol::GavidH));
    let mut messages: Vec<_> = Protocol::ALL
        .iter()
        .map(|&protocol| file(protocol).send(0))
        .collect();
    messages
        .extend([Kind::Echo, Kind::Ready, Kind::Done, Kind::Answer].map(|kind| lean.bare(kind)));
    messages.push(request(&lean.config));
    messages.extend(
        [Kind::Echo, Kind::Ready, Kind::Answer].map(|kind| gavid.carrying(kind, gavid.share(1))),
    );
    let named = |message: Message| {
        (
            format!("{}-{}", message.protocol(), message.kind()),
            message,
        )
    };
    messages.into_iter().map(named).collect()
}

/// One server's votes after each round, and those of one that only heard READY.
fn votes() -> Vec<(String, Votes)> {
    let config = four(Protocol::Lean).with_epoch(b"golden");
    let (file, mut first) = (File::new(&config, "monotone"), server(&config, 0));
    let steps = [
        ("echoed", first.handle(CLIENT, file.send(0))),
        ("ready", file.vote(&mut first, Kind::Echo, &[1, 2])),
        ("completed", file.vote(&mut first, Kind::Ready, &[1, 2])),
        (
            "never-echoed",
            file.vote(&mut server(&config, 0), Kind::Ready, &[1, 2]),
        ),
    ];
    steps
        .into_iter()
        .map(|(name, step)| (name.to_owned(), step.persist.votes.unwrap()))
        .collect()
}

fn listing<T>(values: &[(String, T)], to_bytes: impl Fn(&T) -> Vec<u8>) -> String {
    let mut text = String::new();
    for (name, value) in values {
        write!(text, "{name} ").unwrap();
        to_bytes(value)
            .iter()
            .for_each(|byte| write!(text, "{byte:02x}").unwrap());
        text.push('\n');
    }
    text
}

#[test]
fn the_bytes_of_release_1_have_not_changed() {
    let messages = listing(&messages(), Message::to_bytes);
    assert!(
        messages
            .lines()
            .eq(include_str!("golden/messages.txt").lines()),
        "now:\n{messages}"
    );
    let votes = listing(&votes(), Votes::to_bytes);
    assert!(
        votes.lines().eq(include_str!("golden/votes.txt").lines()),
        "now:\n{votes}"
    );
}

#[test]
fn values_read_back_and_nothing_shorter_or_longer_does() {
    for (name, message) in messages() {
        let bytes = Bytes::from(message.to_bytes());
        assert_eq!(bytes.len(), message.encoded_len());
        assert_eq!(Message::from_bytes(bytes.clone()), Ok(message));
        assert!(
            (0..bytes.len()).all(|len| Message::from_bytes(bytes.slice(..len)).is_err()),
            "{name}"
        );
        assert!(
            Message::from_bytes([&bytes[..], &[0]].concat().into()).is_err(),
            "{name}"
        );
    }
    for (name, votes) in votes() {
        let bytes = votes.to_bytes();
        assert!(bytes.len() <= 128);
        assert_eq!(Votes::from_bytes(&bytes), Ok(votes));
        assert!(
            (0..bytes.len()).all(|len| Votes::from_bytes(&bytes[..len]).is_err()),
            "{name}"
        );
        assert!(
            Votes::from_bytes(&[&bytes[..], &[0]].concat()).is_err(),
            "{name}"
        );
    }
}

#[test]
fn a_changed_message_is_refused_or_is_the_one_encoding_of_another() {
    let mut rng = fastrand::Rng::with_seed(1);
    let (mut refused, mut accepted) = (0, 0);
    for (_, message) in messages() {
        for _ in 0..1000 {
            let mut bytes = message.to_bytes();
            for _ in 0..rng.usize(1..4) {
                let at = rng.usize(..bytes.len());
                bytes[at] = if rng.bool() { rng.u8(..8) } else { rng.u8(..) };
            }
            match Message::from_bytes(bytes.clone().into()) {
                Ok(read) => {
                    assert_eq!(read.to_bytes(), bytes);
                    accepted += 1;
                }
                Err(_) => refused += 1,
            }
        }
    }
    assert!(refused > 1000 && accepted > 1000);
}

#[test]
fn any_flipped_bit_in_votes_is_noticed() {
    for (_, votes) in votes() {
        for bit in 0..votes.to_bytes().len() * 8 {
            let mut bytes = votes.to_bytes();
            bytes[bit / 8] ^= 1 << (bit % 8);
            assert!(Votes::from_bytes(&bytes).is_err());
        }
    }
}

#[test]
fn errors_name_the_cause_and_the_place() {
    let send = File::new(&four(Protocol::Lean), "data").send(0).to_bytes();
    let error = |at: usize, patch: &[u8]| {
        let mut bytes = send.clone();
        bytes[at..at + patch.len()].copy_from_slice(patch);
        Message::from_bytes(bytes.into()).unwrap_err()
    };
    assert_eq!(
        error(4, &[2]),
        Error::UnknownVersion {
            what: "message",
            version: 2
        }
    );
    let too_many = (Message::MAX_PROOF_LEN as u32 + 1).to_le_bytes();
    for (at, patch, text) in [
        (0, &b"X"[..], "wrong magic value at byte 0"),
        (5, &[0], "unknown protocol at byte 5"),
        (6, &[7], "unknown kind at byte 6"),
        (6, &[4], "content that this kind cannot have at byte 44"),
        (85, &too_many, "too many hashes in the proof at byte 85"),
        (85, &[9], "a field is cut short at byte 89"),
        (153, &[0xff; 8], "a field is cut short at byte 161"),
    ] {
        assert_eq!(
            error(at, patch).to_string(),
            format!("cannot read the message: {text}")
        );
    }
}

#[test]
fn fragments_cross_the_wire_without_a_copy() {
    let send = File::new(&four(Protocol::Lean), "data").send(0);
    let (header, fragment) = send.to_parts();
    assert_eq!(fragment.as_ptr(), send.share().unwrap().fragment().as_ptr());
    let frame = Bytes::from(send.to_bytes());
    let read = Message::from_bytes(frame.clone()).unwrap();
    assert_eq!(
        read.share().unwrap().fragment().as_ptr(),
        frame[header.len()..].as_ptr()
    );
}
