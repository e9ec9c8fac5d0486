//! The cluster file and the frames, against their golden files.

use std::fmt::Write;

use archive::FileId;

use super::{STRIPE, Started, assert_golden, fixed_cluster, key, upload};
use crate::entry::{Claim, Entry, Key, Query, State};
use crate::key::hex;
use crate::net::{Frame, Reason, preamble};
use crate::transport::reencode_frame;
use crate::{Config, Setup};

#[test]
fn the_cluster_file_is_written_as_ever() {
    let folder = tempfile::tempdir().unwrap();
    let mut setup = Setup::new(
        "3 of (a, b, c, d)".parse().unwrap(),
        "2 of (a, b, c, d)".parse().unwrap(),
    );
    for (node, seed) in ["a", "b", "c", "d"].into_iter().zip(1..) {
        setup = setup.key(node, key(seed).public());
    }
    let files = setup
        .client("ann", key(9).public())
        .stripe_size(STRIPE as u64)
        .write(&folder)
        .unwrap();
    assert_golden("cluster.toml", std::fs::read(files.cluster_file()).unwrap());
    assert_eq!(files.cluster().epoch(), fixed_cluster().epoch());
}

#[test]
fn a_member_config_is_read_as_ever() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("node.toml");
    let text = format!(
        "format = 'mec-member/1'\ncluster = 'c.toml'\nsecret_key = 'ed25519-secret:{}'\n\
         listen = '127.0.0.1:9'\ndata = 'disk'\nexpire_after_secs = 5\n",
        "01".repeat(32)
    );
    std::fs::write(&path, text).unwrap();
    let config = Config::load(&path).unwrap();
    assert_eq!(config.key.public(), key(1).public());
    assert_eq!(
        [config.cluster, config.data],
        ["c.toml", "disk"].map(|name| folder.path().join(name))
    );
    assert_eq!(
        (config.listen.unwrap().port(), config.expire_after.as_secs()),
        (9, 5)
    );
}

fn entry() -> Entry {
    let key = Key {
        id: FileId::of(b"hello"),
        upload: upload(7),
    };
    let manifest = gavid::Commitment::new([3; 32].into(), 150);
    let claim = Claim {
        key,
        generation: 1,
        manifest,
        file_len: 5,
    };
    Entry {
        claim,
        state: State::Stored,
        missing: 2,
        stored_at: 1_700_000_000,
    }
}

fn frames() -> Vec<(&'static str, Frame)> {
    let (upload, key) = (upload(7), entry().claim.key);
    vec![
        (
            "message",
            Frame::Message(Started::new(&fixed_cluster(), upload.stripe(2), b"hello").send_to(1)),
        ),
        ("greeting", Frame::Greeting),
        ("health", Frame::Health(Some("full".into()))),
        (
            "list",
            Frame::List(Query {
                id: Some(key.id),
                after: Some(key),
            }),
        ),
        (
            "page",
            Frame::Page(vec![
                entry(),
                Entry {
                    state: State::Invalid,
                    ..entry()
                },
            ]),
        ),
        ("votes", Frame::Votes),
        ("ask", Frame::Ask(upload.manifest())),
        ("upload", Frame::Upload(upload)),
        ("taken", Frame::Taken(upload.stripe(258))),
        ("abandon", Frame::Abandon(upload)),
        ("refused", Frame::Refused(Reason::Damaged.because("rot"))),
    ]
}

fn bytes_of(frame: &Frame) -> Vec<u8> {
    let packet = frame.encode();
    [packet.head, packet.fragment].concat()
}

#[test]
fn frames_are_encoded_as_ever() {
    let mut text = format!("preamble {}\n", hex(&preamble(fixed_cluster().epoch())));
    for (name, frame) in frames() {
        let bytes = bytes_of(&frame);
        writeln!(text, "{name} {}", hex(&bytes)).unwrap();
        assert_eq!(Frame::decode(&bytes[4..].to_vec().into()), Ok(frame));
    }
    assert_golden("frames.txt", text);
}

#[test]
fn a_changed_frame_is_refused_or_has_no_other_encoding() {
    for (_, frame) in frames() {
        let body = &bytes_of(&frame)[4..];
        assert_eq!(reencode_frame(&[body, &[0]].concat()), None);
        for at in 0..body.len() {
            let flip = |bit: u8| [&body[..at], &[body[at] ^ bit], &body[at + 1..]].concat();
            for changed in [body[..at].to_vec(), flip(1), flip(2), flip(0x80)] {
                assert!(reencode_frame(&changed).is_none_or(|again| again == changed));
            }
        }
    }
}

#[test]
fn a_full_page_is_the_longest_plain_frame() {
    let page = Frame::Page(vec![entry(); Query::PAGE_LEN]);
    assert_eq!(bytes_of(&page).len(), 4 + Frame::MAX_PLAIN_LEN);
}

#[test]
fn no_stripe_has_a_number_past_the_limit() {
    let is_read =
        |index| reencode_frame(&bytes_of(&Frame::Ask(upload(7).stripe(index)))[4..]).is_some();
    assert!(is_read(crate::limits::MAX_STRIPES - 1) && !is_read(crate::limits::MAX_STRIPES));
}
