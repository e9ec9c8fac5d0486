//! Two writers at a store that has no locks, as a bucket has none.

use std::io;
use std::path::Path;
use std::sync::Mutex;

use archive::store::{self, Draft, Entry, Intent, Memory, Site, Source, Store};
use archive::{Archiver, ErrorKind, Search, Sites};

use crate::disks::{decode, options};
use crate::support::layout;

/// Runs the other job just before its first rename.
struct Bucket(Memory, Mutex<Option<Box<dyn FnOnce() + Send>>>);

impl Store for Bucket {
    fn describe(&self, path: &Path) -> String {
        self.0.describe(path)
    }

    fn list(&self, root: &Path) -> Vec<Result<Entry, store::Error>> {
        self.0.list(root)
    }

    fn is_taken(&self, path: &Path) -> io::Result<bool> {
        self.0.is_taken(path)
    }

    fn open(&self, path: &Path) -> Box<dyn Source> {
        self.0.open(path)
    }

    fn draft(&self, path: &Path, intent: &Intent) -> io::Result<Box<dyn Draft>> {
        self.0.draft(path, intent)
    }

    fn rename(&self, from: &Path, to: &Path) -> io::Result<()> {
        self.1
            .lock()
            .unwrap()
            .take()
            .into_iter()
            .for_each(|job| job());
        self.0.rename(from, to)
    }

    fn remove(&self, path: &Path) -> io::Result<()> {
        self.0.remove(path)
    }

    fn concurrency(&self) -> usize {
        1
    }
}

#[test]
fn the_job_that_finishes_last_in_a_collision_fails_and_succeeds_when_run_again() {
    let memory = Memory::new();
    let sites = |other| Sites::from(Site::store(Bucket(memory.clone(), Mutex::new(other))));
    let store_under = |policy, data: &[u8], sites: &Sites| {
        let archiver = Archiver::new(&layout(policy)).overwrite(true);
        archiver.store(data, "f", sites).map(drop)
    };
    let store = |data, sites: &Sites| store_under("2 of (a, b, c)", data, sites);
    store(b"last", &sites(None)).unwrap();

    let plain = sites(None);
    let other = move || store_under("2 of (a, d, e)", b"theirs", &plain).unwrap();
    let racing = sites(Some(Box::new(other)));
    let error = store(b"ours", &racing).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Io);
    assert!(error.to_string().contains("at the same moment"), "{error}");

    store(b"ours", &sites(None)).unwrap();
    let survey = Search::new().sites(sites(None)).run(&options()).unwrap();
    assert_eq!(decode(&survey, None).unwrap(), b"ours");
}
