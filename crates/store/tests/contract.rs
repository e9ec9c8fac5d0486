//! What the trait promises, asked of every kind of site that needs no server.

use std::error::Error as _;
use std::io::{self, ErrorKind};
use std::path::Path;
use std::sync::mpsc;
use std::time::Duration;
use std::{fs, thread};

use store::durable::DRAFT_SUFFIX;
use store::{Cleanup, Draft, Entry, Intent, Memory, Place, Site, Sites, Store};

fn at_every_site(test: impl Fn(&Place, &Intent)) {
    let folder = tempfile::tempdir().unwrap();
    for site in [
        Site::folder(folder.path()),
        Site::store(Memory::new()),
        #[cfg(feature = "buckets")]
        Site::client(
            std::sync::Arc::new(object_store::memory::InMemory::new()),
            "pre/fix",
        )
        .unwrap(),
    ] {
        let cleanup = Cleanup::new();
        let roots = Sites::from(site).connect(&cleanup);
        test(roots.of_node("any").unwrap(), &Intent::new(None, &cleanup));
    }
}

fn flushed(draft: io::Result<Box<dyn Draft>>, bytes: &[u8]) -> Box<dyn Draft> {
    let mut draft = draft.unwrap();
    bytes
        .chunks(1 << 20)
        .for_each(|part| draft.append(part).unwrap());
    draft.flush().unwrap();
    draft
}

/// The contents of the files whose names have this end.
fn files(root: &Place, end: &str) -> Vec<Vec<u8>> {
    let listed = root.store.list(&root.path).into_iter().map(Result::unwrap);
    let read = |file: Entry| {
        root.at(file.path)
            .open()
            .read(0, file.len as usize)
            .unwrap()
    };
    (listed
        .filter(|file| file.path.to_str().unwrap().ends_with(end))
        .map(read))
    .collect()
}

#[test]
fn a_file_appears_when_it_is_published_and_can_be_moved_and_removed() {
    // More than two parts of an upload.
    let mut bytes = vec![0; 11 << 20];
    fastrand::Rng::with_seed(1).fill(&mut bytes);
    at_every_site(|root, intent| {
        let (store, from, to) = (&root.store, root.join("a/from"), root.join("a/to"));
        drop(flushed(store.draft(&from.path, intent), b"dropped"));
        assert!(files(root, "").is_empty());

        let mut draft = flushed(store.draft(&from.path, intent), &bytes);
        assert!(!store.is_taken(&from.path).unwrap());
        draft.publish().unwrap();
        assert!(store.is_taken(&from.path).unwrap());
        assert_eq!(from.open().read(7, 3).unwrap(), bytes[7..10]);
        assert!(from.open().read(bytes.len() as u64 - 1, 2).is_err());
        assert!(from.open().read(u64::MAX, 2).is_err());

        store.rename(&from.path, &from.path).unwrap();
        store.rename(&from.path, &to.path).unwrap();
        assert!(files(root, "to") == [&bytes[..]]);
        assert_eq!(
            from.open().read(0, 1).unwrap_err().kind(),
            ErrorKind::NotFound
        );
        store.remove(&to.path).unwrap();
        assert!(files(root, "").is_empty());
    });
}

#[test]
fn a_replacement_lies_beside_the_old_file_until_it_is_published_or_undone() {
    at_every_site(|root, intent| {
        let place = root.join("a/file");
        let mut old = flushed(root.store.draft(&place.path, intent), b"old");
        old.publish().unwrap();
        old.publish().unwrap_err();
        let mut draft = flushed(place.draft_over(intent), b"new");
        assert_eq!(files(root, "file"), [b"old"]);
        assert_eq!(files(root, DRAFT_SUFFIX), [b"new"]);
        // A second flush may be refused, but must cost nothing.
        let _ = draft.flush();
        draft.publish().unwrap();
        assert_eq!(files(root, ""), [b"new"]);

        drop(flushed(place.draft_over(intent), b"dropped"));
        let _draft = flushed(place.draft_over(intent), b"interrupted");
        intent.cleanup.run();
        assert_eq!(files(root, ""), [b"new"]);
    });
}

#[test]
fn of_two_drafts_for_a_free_name_on_this_machine_the_second_loses() {
    at_every_site(|root, intent| {
        if !root.store.is_remote() {
            let path = root.join("a/file").path;
            let [mut one, mut two] =
                [b"1", b"2"].map(|bytes| flushed(root.store.draft(&path, intent), bytes));
            one.publish().unwrap();
            assert_eq!(two.publish().unwrap_err().kind(), ErrorKind::AlreadyExists);
            assert_eq!(files(root, "file"), [b"1"]);
        }
    });
}

#[test]
fn a_sites_file_gives_its_guess_and_the_cause_of_a_failure() {
    let guessed = Sites::parse(b"a = 'caf\xe9'", "nowhere").unwrap();
    assert!(guessed.missing_folders().eq([Path::new("nowhere/café")]));
    assert!(guessed.warning().unwrap().contains("Windows-1252"));
    assert_eq!(Sites::parse("a = 'café'", "").unwrap().warning(), None);

    let error = Sites::load("nowhere/sites.toml").unwrap_err();
    let cause = error.source().unwrap().downcast_ref::<io::Error>();
    assert_eq!(cause.unwrap().kind(), ErrorKind::NotFound);
}

#[cfg(unix)]
#[test]
fn a_folder_that_could_not_be_flushed_is_tried_again() {
    let (folder, cleanup) = (tempfile::tempdir().unwrap(), Cleanup::new());
    let roots = Sites::from(Site::folder(folder.path())).connect(&cleanup);
    let file = roots.of_node("any").unwrap().join("a/file");
    let draft = file.store.draft(&file.path, &Intent::new(None, &cleanup));
    flushed(draft, b"bytes").publish().unwrap();

    let [here, away] = ["a", "b"].map(|name| folder.path().join(name));
    fs::rename(&here, &away).unwrap();
    assert!(file.store.settle().is_err() && file.store.settle().is_err());
    fs::rename(&away, &here).unwrap();
    file.store.settle().unwrap();
}

#[test]
fn a_name_is_found_exactly_one_folder_below_the_root() {
    at_every_site(|site, intent| {
        let root = site.join("root");
        let find = || root.store.find(&root.path, "f".as_ref());
        assert!(find().is_empty());
        let wanted = ["root/a/f", "root/b/f"];
        let others = [
            "root/f",
            "root/a/g",
            "root/c/d/f",
            "root/e/f/f",
            "rooted/a/f",
        ];
        for path in wanted.iter().chain(&others) {
            let draft = site.store.draft(&site.join(path).path, intent);
            flushed(draft, b"123").publish().unwrap();
        }
        let mut found: Vec<_> = find().into_iter().map(Result::unwrap).collect();
        found.sort_by(|a, b| a.path.cmp(&b.path));
        assert_eq!(
            found,
            wanted.map(|path| Entry::new(site.join(path).path, 3))
        );
    });
}

#[cfg(unix)]
#[test]
fn finding_follows_links_and_names_a_file_that_cannot_be_read() {
    use std::os::unix::fs::symlink;
    let folder = tempfile::tempdir().unwrap();
    let at = |path| folder.path().join(path);
    fs::create_dir_all(at("root/b")).unwrap();
    fs::write(at("f"), "1").unwrap();
    symlink("..", at("root/a")).unwrap();
    symlink("nowhere", at("root/b/f")).unwrap();
    symlink("nowhere", at("root/c")).unwrap();
    let root = Sites::new().connect(&Cleanup::new()).local(at("root"));
    let mut found = root.store.find(&root.path, "f".as_ref());
    found.sort_by_key(Result::is_err);
    let [Ok(file), Err(error)] = &found[..] else {
        panic!("{found:?}");
    };
    assert_eq!(*file, Entry::new(at("root/a/f"), 1));
    assert!(error.to_string().contains("root/b/f"), "{error}");
}

#[test]
fn clones_of_a_memory_share_a_lock_that_one_job_takes_once() {
    let memory = Memory::new();
    let held = memory.lock(Path::new("")).unwrap();
    let _of_another_folder = memory.lock(Path::new("a")).unwrap();
    let sites = Sites::new()
        .with("a", Site::store(memory.clone()))
        .with("b", Site::store(Memory::new()))
        .with("c", Site::store(memory));
    let (sender, locked) = mpsc::channel();
    thread::spawn(move || {
        let roots = sites.connect(&Cleanup::new());
        let roots: Vec<_> = roots.all().map(Result::unwrap).collect();
        sender.send(Place::lock_all(&roots).is_ok())
    });
    assert!(locked.recv_timeout(Duration::from_millis(100)).is_err());
    drop(held);
    assert_eq!(locked.recv_timeout(Duration::from_secs(60)), Ok(true));
}

#[test]
fn a_site_that_holds_only_litter_is_empty() {
    let folder = tempfile::tempdir().unwrap();
    for path in ["a/lost+found", "b/lost+found", "b/node"] {
        fs::create_dir_all(folder.path().join(path)).unwrap();
    }
    fs::write(folder.path().join("a/.DS_Store"), "").unwrap();
    let sites = Sites::parse("a = 'a'\nb = 'b'\nc = 'c'", folder.path()).unwrap();
    assert!(sites.empty_folders().eq([folder.path().join("a")]));
}
