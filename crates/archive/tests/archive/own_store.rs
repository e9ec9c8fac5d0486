//! The jobs on a store that a program brings, and what they tell it when that store fails.

use std::error::Error as _;
use std::io::{self, ErrorKind};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex};

use archive::store::{self, Draft, Entry, Intent, Memory, Site, Source, Store};
use archive::{
    Cleanup, Encoder, Error, Fault, FaultKind, FileId, Options, OutputFile, Search, Sites, State,
    Survey,
};

use crate::support::{STRIPE, by_the_book, layout, random_bytes, stripe_size};

const POLICY: &str = "2 of (a, b, c)";
const OUTAGE: ErrorKind = ErrorKind::ConnectionReset;
/// Added to a length, it gives one that no `i64` holds.
const FAR: u64 = i64::MAX as u64;

/// A store one of whose methods can be made to fail or to lie.
#[derive(Clone, Debug, Default)]
struct Flaky {
    files: Memory,
    failing: Arc<Mutex<&'static str>>,
    is_settled: Arc<AtomicBool>,
}

impl Flaky {
    fn fail(&self, method: &'static str) {
        *self.failing.lock().unwrap() = method;
    }

    fn admit(&self, method: &str) -> io::Result<()> {
        match *self.failing.lock().unwrap() == method {
            true => Err(io::Error::new(OUTAGE, std::fmt::Error)),
            false => Ok(()),
        }
    }

    fn contents(&self) -> Vec<Vec<u8>> {
        let read = |file: Entry| self.files.open(&file.path).read(0, file.len as usize);
        let files = self.files.list("".as_ref()).into_iter();
        files.map(|file| read(file.unwrap()).unwrap()).collect()
    }

    fn edit(&self, path: &str, edit: impl FnOnce(&mut Vec<u8>)) {
        let mut bytes = self.files.take(path).unwrap();
        edit(&mut bytes);
        self.files.insert(path, bytes);
    }
}

impl Store for Flaky {
    fn describe(&self, path: &Path) -> String {
        format!("flaky:{}", path.display()).replace('\\', "/")
    }

    fn list(&self, root: &Path) -> Vec<Result<Entry, store::Error>> {
        let lie = *self.failing.lock().unwrap();
        let bend = |file: Entry| match lie {
            "no length" => Entry::new(file.path, 0),
            "short length" => Entry::new(file.path, file.len - 1),
            "long length" => Entry::new(file.path, file.len + 1),
            "far end" => Entry::new(file.path, file.len + FAR),
            "endless length" | "endless outage" => Entry::new(file.path, u64::MAX),
            "no name" => Entry::new("", file.len),
            "odd name" => Entry::new("/../\0/.mec", file.len),
            _ => file,
        };
        match self.admit("list") {
            Ok(()) => (self.files.list(root).into_iter().map(|file| file.map(bend))).collect(),
            Err(error) => vec![Err(store::Error::io("list", self.describe(root), error))],
        }
    }

    fn is_taken(&self, path: &Path) -> io::Result<bool> {
        self.files.is_taken(path)
    }

    fn open(&self, path: &Path) -> Box<dyn Source> {
        Box::new(FlakyFile(self.clone(), path.to_owned()))
    }

    fn draft(&self, path: &Path, intent: &Intent) -> io::Result<Box<dyn Draft>> {
        self.admit("draft")?;
        self.files.draft(path, intent)
    }

    fn rename(&self, from: &Path, to: &Path) -> io::Result<()> {
        self.admit("rename")?;
        self.files.rename(from, to)
    }

    fn remove(&self, path: &Path) -> io::Result<()> {
        self.files.remove(path)
    }

    fn settle(&self) -> Result<(), store::Error> {
        (self.admit("settle")).map_err(|error| store::Error::io("write", "flaky:", error))?;
        self.is_settled.store(true, SeqCst);
        Ok(())
    }

    fn lock(&self, _: &Path) -> io::Result<Option<Box<dyn Send>>> {
        self.admit("lock").map(|()| None)
    }
}

struct FlakyFile(Flaky, PathBuf);

impl Source for FlakyFile {
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.0.admit("read")?;
        self.0.admit("endless outage")?;
        let offset = match self.0.admit("far end") {
            Ok(()) => offset,
            Err(_) => offset.checked_sub(FAR).unwrap_or(offset),
        };
        // It passes for the seal and the manifest, and fails only in a record.
        let len = match self.0.admit("short read") {
            Ok(()) => buffer.len(),
            Err(_) => buffer.len().min(STRIPE / 4),
        };
        (self.0.files.open(&self.1)).read_at(offset, &mut buffer[..len])
    }
}

/// The file `f`, with each node in a store of its own.
struct Stored {
    stores: [Flaky; 3],
    sites: Sites,
    data: Vec<u8>,
}

impl Stored {
    fn new() -> Self {
        let stores: [Flaky; 3] = Default::default();
        let add = |sites: Sites, (node, store)| sites.with(node, Site::store(store));
        let nodes = ["a", "b", "c"].into_iter().zip(stores.clone());
        let stored = Self {
            sites: nodes.fold(Sites::new(), add),
            stores,
            data: random_bytes(1, 5 * STRIPE),
        };
        stored.replace(&stored.data).unwrap();
        stored
    }

    fn replace(&self, data: &[u8]) -> Result<(), Error> {
        let encoder = Encoder::new(&layout(POLICY)).stripe_size(stripe_size());
        (encoder.overwrite(true).encode(data, "f", &self.sites)).map(drop)
    }

    fn survey(&self) -> Survey {
        let search = Search::new().sites(self.sites.clone());
        search.run(&Options::new()).unwrap()
    }

    fn holds_only(&self, data: &[u8]) -> bool {
        let held: Vec<_> = self.stores.iter().flat_map(Flaky::contents).collect();
        held == by_the_book(&layout(POLICY), data, |_, _| {})
    }

    /// Whether the file came back, and the faults.
    fn decode(&self, survey: &Survey) -> (bool, Vec<Fault>) {
        let (mut decoder, mut data) = (survey.select(None).unwrap(), Vec::new());
        let is_whole = decoder.decode(&mut data).is_ok();
        assert_eq!(is_whole, data == self.data);
        (is_whole, decoder.node_faults())
    }
}

/// Changes the first byte of the fragment in the first record.
fn spoil(file: &mut [u8]) {
    let record = file.windows(8).position(|magic| magic == b"MEC-RCRD");
    file[record.unwrap() + 64] ^= 1;
}

fn kind_of(source: Option<&(dyn std::error::Error + 'static)>) -> ErrorKind {
    source.unwrap().downcast_ref::<io::Error>().unwrap().kind()
}

#[test]
fn an_own_store_is_encoded_to_verified_repaired_and_overwritten() {
    let stored = Stored::new();
    assert!(stored.holds_only(&stored.data));
    assert!(matches!(stored.decode(&stored.survey()), (true, faults) if faults.is_empty()));

    stored.stores[0].edit("a/f.mec", |file| spoil(file));
    let survey = stored.survey();
    let file = survey.inventory(None).files.remove(0);
    assert_eq!(file.verify().fragments[0].state, State::Damaged);
    assert_eq!(file.repair().written, ["flaky:a/f.mec"]);
    assert!(stored.holds_only(&stored.data));

    stored.stores[1].files.take("b/f.mec");
    let repair = stored.survey().inventory(None).files[0].repair();
    assert_eq!(repair.written, ["flaky:b/f.mec"]);
    assert!(stored.holds_only(&stored.data));

    stored.replace(b"newer").unwrap();
    assert!(stored.holds_only(b"newer"));
}

#[test]
fn a_site_that_several_nodes_share_is_searched_once() {
    let site = Site::store(Flaky::default());
    let sites = Sites::from(site.clone()).with("b", site);
    (Encoder::new(&layout(POLICY)).encode(&b"data"[..], "f", &sites)).unwrap();
    let survey = Search::new().sites(sites).run(&Options::new()).unwrap();
    assert_eq!(survey.inventory(None).files[0].verify().fragments.len(), 3);
}

#[test]
fn a_replacement_that_fails_leaves_one_version_whole_and_gives_its_cause() {
    let stored = Stored::new();
    for method in ["draft", "lock", "settle"] {
        stored.stores[2].fail(method);
        let error = stored.replace(b"newer").unwrap_err();
        assert_eq!(kind_of(error.source().unwrap().source()), OUTAGE);
        assert!(stored.holds_only(&stored.data), "{method}");
    }

    stored.stores[1].fail("rename");
    stored.stores[2].fail("rename");
    assert!(matches!(
        stored.replace(b"newer"),
        Err(Error::Incomplete {
            is_rebuildable: true,
            ..
        })
    ));
    let (survey, mut data) = (stored.survey(), Vec::new());
    let mut decoder = survey.select(Some(FileId::of(b"newer"))).unwrap();
    decoder.decode(&mut data).unwrap();
    assert_eq!(data, b"newer");
}

#[test]
fn a_store_that_cannot_settle_keeps_no_other_from_it() {
    let stored = Stored::new();
    stored.stores[0].fail("settle");
    stored.stores[2].is_settled.store(false, SeqCst);
    let result = Encoder::new(&layout(POLICY)).encode(&b"data"[..], "g", &stored.sites);
    assert_eq!(kind_of(result.unwrap_err().source()), OUTAGE);
    assert!(stored.stores[2].is_settled.load(SeqCst));
}

#[test]
fn a_decode_that_succeeds_says_which_node_failed_and_how() {
    let only_fault = |stored: &Stored, survey: &Survey| {
        let (is_whole, mut faults) = stored.decode(survey);
        assert!(
            is_whole && faults.len() == 1 && faults[0].node() == "a",
            "{faults:?}"
        );
        faults.remove(0)
    };
    let stored = Stored::new();
    let (a, before) = (&stored.stores[0], stored.survey());

    a.fail("read");
    for survey in [&before, &stored.survey()] {
        let fault = only_fault(&stored, survey);
        let FaultKind::Unreadable(error) = fault.kind() else {
            panic!("{fault:?}")
        };
        assert_eq!(error.kind(), OUTAGE);
        assert!(error.get_ref().unwrap().is::<std::fmt::Error>());
        assert_eq!(
            (kind_of(fault.source()), fault.place()),
            (OUTAGE, Some("flaky:a/f.mec"))
        );
    }

    let kind_now = || only_fault(&stored, &stored.survey()).kind().clone();
    a.fail("list");
    assert!(matches!(kind_now(), FaultKind::Unreachable));
    assert_eq!(kind_of(stored.survey().problems()[0].source()), OUTAGE);
    a.fail("");
    a.edit("a/f.mec", |file| spoil(file));
    assert!(matches!(kind_now(), FaultKind::Damaged));
    a.edit("a/f.mec", |file| {
        spoil(file);
        file.truncate(file.len() / 2);
    });
    assert!(matches!(kind_now(), FaultKind::CutShort));
    a.files.take("a/f.mec");
    assert!(matches!(kind_now(), FaultKind::Missing));
}

#[test]
fn a_decode_that_fails_blames_the_nodes_that_failed_and_no_other() {
    let stored = Stored::new();
    stored.stores[0].files.take("a/f.mec");
    stored.stores[2].edit("c/f.mec", |file| spoil(file));
    let (is_whole, faults) = stored.decode(&stored.survey());
    let faults: Vec<_> = faults
        .iter()
        .map(|fault| (fault.node(), fault.kind()))
        .collect();
    assert!(!is_whole);
    assert!(
        matches!(
            faults[..],
            [("a", FaultKind::Missing), ("c", FaultKind::Damaged)]
        ),
        "{faults:?}"
    );
}

#[test]
fn a_store_that_lies_costs_only_its_own_fragment() {
    for lie in [
        "short read",
        "no length",
        "short length",
        "long length",
        "far end",
        "endless length",
        "endless outage",
        "no name",
        "odd name",
    ] {
        let stored = Stored::new();
        stored.stores[0].fail(lie);
        let survey = stored.survey();
        assert!(stored.decode(&survey).0, "{lie}");
        let file = survey.inventory(None).files.remove(0);
        assert!(!file.verify().is_intact(), "{lie}");
        let _ = file.repair();
        stored.stores[0].fail("");
        let survey = stored.survey();
        let file = survey.inventory(None).files.remove(0);
        assert!(file.verify().is_intact(), "{lie}");
    }
}

#[test]
fn debug_shows_nothing_of_a_store_but_its_description() {
    let stored = Stored::new();
    stored.stores[0].fail("hunter2");
    let shown = format!("{:?} {:?}", stored.sites, stored.survey());
    assert!(shown.contains("flaky:") && !shown.contains("hunter"));
}

/// Holding a program's store must not cost these types a trait that they were released with.
const _: () = {
    const fn crosses_threads_and_panics<T: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe>() {}
    crosses_threads_and_panics::<(Sites, Search, Cleanup, OutputFile)>();
};
