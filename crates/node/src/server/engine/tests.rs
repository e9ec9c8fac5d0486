//! One engine on a real store, with the test as its client and its peers.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fmt::Write;
use std::fs;
use std::io::ErrorKind;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use gavid::{Content, Kind, Message};
use redb::{ReadableDatabase, ReadableTable, TableHandle};
use tokio::sync::{mpsc, watch};

use super::{Engine, Signals};
use crate::entry::Query;
use crate::fields::Field;
use crate::key::hex;
use crate::limits::{MAX_HELD_BY_CLIENT, MAX_HELD_FRAGMENTS};
use crate::name::Upload;
use crate::net::{Frame, Reason};
use crate::store::{Store, StoreError};
use crate::tests::{
    STRIPE, Started, assert_golden, fixed_cluster, golden, manifest_of, noise, stripes_of, upload,
};

/// Node `a`, whose uploads expire as soon as they may.
fn engine(folder: &Path) -> Engine {
    let cluster = fixed_cluster();
    let (store, signals) = (
        Store::open(folder, &cluster, 0).unwrap(),
        Arc::new(Signals::new(&cluster)),
    );
    Engine::new(store, watch::channel(cluster).1, 0, signals, Duration::ZERO)
}

/// The stripes and, last, the manifest of a file of two stripes.
fn instances(upload: Upload) -> [Started; 3] {
    let (cluster, file) = (fixed_cluster(), noise(1, STRIPE + 5));
    let mut all = stripes_of(&cluster, upload, &file);
    all.push(Started::new(
        &cluster,
        upload.manifest(),
        &manifest_of(&cluster, &file, &all),
    ));
    all.try_into().ok().unwrap()
}

impl Engine {
    fn client(&mut self, upload: Upload) -> mpsc::Receiver<Frame> {
        let (replies, receiver) = mpsc::channel(100);
        self.attach(upload, replies).unwrap();
        receiver
    }

    fn send(&mut self, instance: &Started) {
        self.on_send(instance.name, instance.send_to(0)).unwrap();
    }

    /// `b` and `c` send READY, on which we complete.
    fn complete(&mut self, instance: &Started) {
        let (name, content) = (
            instance.name,
            Content::Commitment(instance.disperser.commitment()),
        );
        let ready = Message::new(
            self.cluster.config(name),
            &name.instance(),
            Kind::Ready,
            content,
        )
        .unwrap();
        (1..3)
            .try_for_each(|node| self.on_vote(node, name, ready.clone()))
            .unwrap();
    }

    fn expire_all(&mut self) {
        self.expire_unlisted(true);
    }

    /// A sweep, and then a round in which a quorum answers and lists nothing.
    fn expire_unlisted(&mut self, has_heard_all: bool) {
        self.sweep().unwrap();
        for upload in self.overdue().unwrap() {
            self.expire(upload, has_heard_all).unwrap();
        }
        self.flush().unwrap();
    }

    /// Takes a whole upload, and completes it.
    fn store_file(&mut self, upload: Upload) {
        let _replies = self.client(upload);
        for instance in &instances(upload) {
            self.send(instance);
            self.complete(instance);
        }
        self.flush().unwrap();
        assert_eq!(self.store.entry(upload).unwrap().unwrap().missing, 0);
    }

    fn has_voted_on(&mut self, instance: &Started) -> bool {
        self.store.part(instance.name).unwrap().votes.is_some()
    }
}

#[test]
fn nothing_is_acknowledged_before_it_is_flushed() {
    let folder = tempfile::tempdir().unwrap();
    let [first, second, _] = instances(upload(1));
    let mut node = engine(folder.path());
    let mut replies = node.client(upload(1));
    node.send(&first);
    assert!(replies.is_empty());
    node.flush().unwrap();
    assert_eq!(replies.try_recv(), Ok(Frame::Taken(first.name)));

    node.send(&second);
    drop(node);
    assert!(replies.is_empty());
    let mut restarted = engine(folder.path());
    assert!(restarted.has_voted_on(&first) && !restarted.has_voted_on(&second));
}

#[test]
fn a_failed_write_takes_back_the_whole_batch() {
    let folder = tempfile::tempdir().unwrap();
    let [first, second, _] = instances(upload(1));
    let mut node = engine(folder.path());
    let mut replies = node.client(upload(1));
    fs::write(folder.path().join("fragments"), "no folder").unwrap();
    node.complete(&second);
    node.attempt(|node| node.on_send(first.name, first.send_to(0)));
    assert!(
        matches!(replies.try_recv(), Ok(Frame::Refused(refusal)) if refusal.reason == Reason::Disk)
    );
    assert!(node.effects.to_nodes.is_empty() && !node.has_voted_on(&second));
    assert!(node.signals.disk_fault().is_some());
}

#[test]
fn a_manifest_is_echoed_only_with_every_stripe_and_then_pins_them() {
    let folder = tempfile::tempdir().unwrap();
    let mut node = engine(folder.path());
    let (pinned, unpinned) = (instances(upload(1)), instances(upload(2)));
    for [first, second, manifest] in [&pinned, &unpinned] {
        let _replies = node.client(first.name.upload);
        node.send(first);
        node.send(manifest);
        [first, second]
            .into_iter()
            .for_each(|stripe| node.complete(stripe));
        assert!(
            !node.has_voted_on(manifest),
            "the second stripe is completed, but not held"
        );
    }
    node.send(&pinned[1]);
    assert!(node.has_voted_on(&pinned[2]));
    node.expire_all();
    assert!(node.has_voted_on(&unpinned[0]), "its client is still there");
    node.flush().unwrap();
    drop(node);

    let mut node = engine(folder.path());
    node.expire_all();
    let holds =
        |node: &mut Engine, instance: &Started| node.store.share(instance.name).unwrap().is_some();
    assert!(pinned.iter().all(|instance| holds(&mut node, instance)));
    assert!(
        !unpinned
            .iter()
            .any(|instance| holds(&mut node, instance) || node.has_voted_on(instance))
    );
}

#[test]
fn a_manifest_is_not_echoed_for_fragments_that_only_the_index_remembers() {
    let folder = tempfile::tempdir().unwrap();
    let [first, second, manifest] = instances(upload(1));
    let mut node = engine(folder.path());
    let _replies = node.client(upload(1));
    node.send(&first);
    node.flush().unwrap();
    fs::remove_dir_all(folder.path().join("fragments")).unwrap();
    node.send(&second);
    [&first, &second]
        .into_iter()
        .for_each(|stripe| node.complete(stripe));
    node.send(&manifest);
    assert!(!node.has_voted_on(&manifest));
    assert_eq!(node.need(upload(1)).unwrap().shares[0].0, first.name);
}

#[test]
fn what_a_member_can_leave_in_memory_is_bounded() {
    let folder = tempfile::tempdir().unwrap();
    let mut node = engine(folder.path());
    let upload = Upload {
        protocol: crate::Protocol::GavidH,
        ..upload(1)
    };
    let stripes = stripes_of(&node.cluster, upload, &noise(1, 100 * STRIPE));
    for stripe in &stripes {
        let (name, share) = (stripe.name, stripe.send_to(1).share().unwrap().clone());
        let echo = Message::new(
            node.cluster.config(name),
            &name.instance(),
            Kind::Echo,
            Content::Share(share),
        );
        node.on_vote(1, name, echo.unwrap()).unwrap();
    }
    let held = node.open.names().len() * STRIPE / 2;
    let limit = MAX_HELD_FRAGMENTS * node.cluster.max_fragment_frame();
    assert!(
        (limit - 2 * STRIPE..=limit).contains(&held),
        "{held} of {limit}"
    );

    let client = crate::config::Member::Client(upload.owner);
    assert!(
        node.open
            .admits(client, upload.manifest(), MAX_HELD_BY_CLIENT)
    );
    assert!(
        !node
            .open
            .admits(client, upload.manifest(), MAX_HELD_BY_CLIENT + 1)
    );
}

/// The name and content of each file in a folder.
fn files(folder: &Path) -> BTreeMap<OsString, Vec<u8>> {
    let paths = fs::read_dir(folder).unwrap().map(Result::unwrap);
    let file = |file: fs::DirEntry| Some((file.file_name(), fs::read(file.path()).ok()?));
    paths.filter_map(file).collect()
}

/// Tries every way in which fragments go or are replaced, and checks that they stay.
#[track_caller]
fn assert_kept(folder: &Path, upload: Upload) {
    let before = files(&folder.join("fragments"));
    assert!(!before.is_empty());
    let mut node = engine(folder);
    node.expire_all();
    assert!(!node.discard(upload).unwrap(), "its owner abandons it");
    let _replies = node.client(upload);
    node.send(&Started::new(&fixed_cluster(), upload.stripe(1), b"other"));
    node.flush().unwrap();
    let _replies = node.client(upload);
    node.send(&instances(upload)[1]);
    node.flush().unwrap();
    node.fail(&StoreError::ReadOnly);
    node.expire_all();
    assert!(files(&folder.join("fragments")) == before);
}

#[test]
fn fragments_outlive_whatever_becomes_of_the_index() {
    let folder = tempfile::tempdir().unwrap();
    let index = folder.path().join("index.redb");
    // Snapshots from before the upload and after each stripe, whose rows all say that it is open.
    let mut node = engine(folder.path());
    let mut snapshots = Vec::new();
    for stripe in &instances(upload(1))[..2] {
        drop(node);
        snapshots.push(fs::read(&index).unwrap());
        node = engine(folder.path());
        let _replies = node.client(upload(1));
        node.send(stripe);
        node.complete(stripe);
        node.flush().unwrap();
    }
    drop(node);
    snapshots.push(fs::read(&index).unwrap());
    engine(folder.path()).store_file(upload(1));

    let good = fs::read(&index).unwrap();
    let damaged = [
        good[..5000].to_vec(),
        [&good[..4096], &noise(1, good.len() - 4096)].concat(),
        [&good[..9], &[0; 503], &good[512..]].concat(),
    ];
    for bytes in snapshots.iter().chain(&damaged).chain([&Vec::new()]) {
        fs::write(&index, bytes).unwrap();
        assert_kept(folder.path(), upload(1));
    }
    fs::remove_file(&index).unwrap();
    assert_kept(folder.path(), upload(1));
    let is_set_aside = |name: &OsString| name.to_str().unwrap().starts_with("index.damaged");
    assert_eq!(
        files(folder.path())
            .into_keys()
            .filter(is_set_aside)
            .count(),
        damaged.len()
    );
}

fn put_row(index: &Path, table: &str, key: &[u8], value: &[u8]) {
    let database = redb::Database::create(index).unwrap();
    let transaction = database.begin_write().unwrap();
    let table = redb::TableDefinition::<&[u8], &[u8]>::new(table);
    transaction
        .open_table(table)
        .unwrap()
        .insert(key, value)
        .unwrap();
    transaction.commit().unwrap();
}

#[test]
fn a_file_that_release_1_merely_found_is_not_open() {
    let folder = tempfile::tempdir().unwrap();
    let index = folder.path().join("index.redb");
    engine(folder.path()).store_file(upload(1));
    fs::remove_file(&index).unwrap();
    drop(engine(folder.path()));
    put_row(&index, "pending", &upload(1).encode(), &[]);
    assert_kept(folder.path(), upload(1));
}

#[test]
fn a_mark_expires_an_upload_without_rows_and_leaves_one_that_release_1_pinned() {
    let folder = tempfile::tempdir().unwrap();
    let fragments = folder.path().join("fragments");
    let mut node = engine(folder.path());
    node.store_file(upload(1));
    let before = files(&fragments);
    let _replies = node.client(upload(2));
    node.send(&instances(upload(2))[0]);
    drop(node);
    fs::write(fragments.join(hex(&upload(1).encode()) + ".open"), "").unwrap();
    assert_eq!(files(&fragments).len(), 4);
    let mut node = engine(folder.path());
    let _replies = node.client(upload(1));
    node.expire_unlisted(false);
    assert_eq!(files(&fragments).len(), 3, "only the stale mark has gone");
    node.expire_all();
    assert!(files(&fragments) == before);
}

#[test]
fn a_write_that_fails_beside_a_pin_frees_the_upload() {
    let folder = tempfile::tempdir().unwrap();
    let [first, second, manifest] = instances(upload(1));
    let mut node = engine(folder.path());
    let _replies = node.client(upload(1));
    for stripe in [&first, &second] {
        node.send(stripe);
        node.complete(stripe);
    }
    node.flush().unwrap();
    node.send(&manifest);
    assert!(node.has_voted_on(&manifest));
    node.fail(&StoreError::Fragment(ErrorKind::StorageFull.into()));
    assert!(files(&folder.path().join("fragments")).is_empty());
}

#[test]
fn an_unknown_upload_is_forgotten_once_its_file_is_moved_away() {
    let folder = tempfile::tempdir().unwrap();
    let stripe = &instances(upload(1))[0];
    let mut node = engine(folder.path());
    let _replies = node.client(upload(1));
    node.send(stripe);
    node.flush().unwrap();
    let file = node.store.fragments().path(upload(1));
    drop(node);
    // As release 1 leaves an unfinished put.
    fs::remove_file(file.with_extension("open")).unwrap();
    let mut node = engine(folder.path());
    node.expire_all();
    assert_eq!(node.store.unknown().unwrap(), [upload(1)]);
    fs::remove_file(file).unwrap();
    node.expire_all();
    assert!(node.store.pending().unwrap().is_empty() && !node.has_voted_on(stripe));
}

#[test]
fn an_index_of_an_unknown_version_is_refused_untouched() {
    let folder = tempfile::tempdir().unwrap();
    let index = folder.path().join("index.redb");
    let assert_refused = |why: &str| {
        let before = files(folder.path());
        let error = Store::open(folder.path(), &fixed_cluster(), 0).unwrap_err();
        assert!(error.to_string().contains(why), "{error}");
        assert!(files(folder.path()) == before);
    };
    put_row(&index, "later", b"key", b"value");
    assert_refused("an unknown version");
    put_row(&index, "header", &[], b"MECI\x02 of another length");
    assert_refused("index of version 2");
    for (version, offsets) in [(2, &[64, 192][..]), (4, &[64]), (4, &[192])] {
        let mut bytes = fs::read(golden("index.redb")).unwrap();
        offsets.iter().for_each(|&at| bytes[at] = version);
        fs::write(&index, bytes).unwrap();
        assert_refused(&format!("version {version} of the redb file format"));
    }
}

/// Every row of an index, read without this crate's code.
fn dump(path: &Path) -> String {
    let transaction = redb::Database::open(path).unwrap();
    let transaction = transaction.begin_read().unwrap();
    let mut text = String::new();
    for handle in transaction.list_tables().unwrap() {
        let table = transaction
            .open_table(redb::TableDefinition::<&[u8], &[u8]>::new(handle.name()))
            .unwrap();
        for (key, value) in table.iter().unwrap().map(Result::unwrap) {
            writeln!(
                text,
                "{} [{}] [{}]",
                handle.name(),
                hex(key.value()),
                hex(value.value())
            )
            .unwrap();
        }
    }
    text
}

#[test]
fn the_store_is_written_as_ever() {
    let folder = tempfile::tempdir().unwrap();
    let mut node = engine(folder.path());
    // One file that lacks a stripe, and the beginning of another.
    let [first, _, manifest] = instances(upload(1));
    let _replies = [upload(1), upload(2)].map(|upload| node.client(upload));
    [&first, &manifest, &instances(upload(2))[1]]
        .into_iter()
        .for_each(|instance| node.send(instance));
    node.complete(&manifest);
    let entry = node.store.entry(upload(1)).unwrap().unwrap();
    node.store
        .put_entry(&crate::entry::Entry {
            stored_at: 1_700_000_000,
            ..entry
        })
        .unwrap();
    node.flush().unwrap();
    drop(node);

    let index = folder.path().join("index.redb");
    if !golden("index.redb").exists() {
        redb::Database::open(&index)
            .unwrap()
            .compact(redb::CompactionMode::Maximum)
            .unwrap();
        fs::copy(&index, golden("index.redb")).unwrap();
    }
    assert_golden("index.txt", dump(&index));
    let fragments = folder
        .path()
        .join("fragments")
        .join(hex(&upload(2).encode()));
    assert_golden("fragments.bin", fs::read(fragments).unwrap());
}

#[test]
fn a_store_of_release_1_is_read() {
    let folder = tempfile::tempdir().unwrap();
    let fragments = folder.path().join("fragments");
    fs::create_dir(&fragments).unwrap();
    fs::copy(
        golden("fragments.bin"),
        fragments.join(hex(&upload(2).encode())),
    )
    .unwrap();
    fs::copy(golden("index.redb"), folder.path().join("index.redb")).unwrap();
    let mut node = engine(folder.path());

    let [entry] = node.store.list(Query::default()).unwrap()[..] else {
        panic!("not one entry");
    };
    assert_eq!(
        (entry.claim.key.id, entry.missing),
        (archive::FileId::of(&noise(1, STRIPE + 5)), 1)
    );
    assert_eq!(
        node.need(upload(1)).unwrap().shares[0].0,
        upload(1).stripe(1)
    );
    let stripe = &instances(upload(2))[1];
    assert_eq!(
        node.store.share(stripe.name).unwrap().as_ref(),
        stripe.send_to(0).share()
    );
    assert!(node.load(stripe.name).is_ok() && node.has_voted_on(stripe));
}
