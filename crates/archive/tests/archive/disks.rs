//! Sites in memory that count reads, go down, have bad sectors, and outlive a killed job.

use std::collections::BTreeMap;
use std::io;
use std::num::NonZero;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst};
use std::sync::{Arc, Mutex};

use archive::store::{self, Draft, Entry, Intent, Memory, Site, Source, Store};
use archive::{Error, FileId, Options, Search, Sites, Survey};

use crate::book::SECTOR;

/// One thread, so that a job's steps come in one order and its allocations can be counted.
pub(crate) fn options() -> Options {
    Options::new().threads(NonZero::<usize>::MIN)
}

pub(crate) fn decode(survey: &Survey, id: Option<FileId>) -> Result<Vec<u8>, Error> {
    let mut data = Vec::new();
    survey.select(id)?.decode(&mut data).map(|_| data)
}

#[derive(Default)]
pub(crate) struct Disk {
    name: String,
    pub(crate) files: Memory,
    pub(crate) is_down: AtomicBool,
    /// Whether its files are another user's.
    pub(crate) is_private: AtomicBool,
    pub(crate) bad_sectors: Mutex<Vec<u64>>,
    bytes_read: AtomicU64,
}

impl Disk {
    pub(crate) fn contents(&self) -> Vec<(PathBuf, Vec<u8>)> {
        let read = |file: Entry| {
            let bytes = self.files.open(&file.path).read(0, file.len as usize);
            (file.path, bytes.unwrap())
        };
        self.files
            .list("".as_ref())
            .into_iter()
            .flatten()
            .map(read)
            .collect()
    }
}

/// A disk for each node, by its name.
pub(crate) struct Disks(pub(crate) BTreeMap<String, Arc<Disk>>);

pub(crate) fn path(node: &str, name: &str) -> PathBuf {
    Path::new(node).join(format!("{name}.mec"))
}

impl Disks {
    pub(crate) fn new(nodes: &[impl ToString]) -> Self {
        let disk = |name: String| {
            (
                name.clone(),
                Arc::new(Disk {
                    name,
                    ..Disk::default()
                }),
            )
        };
        Self(nodes.iter().map(ToString::to_string).map(disk).collect())
    }

    pub(crate) fn sites_for(&self, process: &Arc<Process>) -> Sites {
        self.0.iter().fold(Sites::new(), |sites, (node, disk)| {
            sites.with(node, Site::store(Mount(disk.clone(), process.clone())))
        })
    }

    pub(crate) fn site(&self, node: &str) -> Site {
        Site::store(Mount(self.0[node].clone(), Arc::default()))
    }

    pub(crate) fn sites(&self) -> Sites {
        self.sites_for(&Arc::default())
    }

    pub(crate) fn survey(&self) -> Survey {
        Search::new().sites(self.sites()).run(&options()).unwrap()
    }

    pub(crate) fn get(&self, node: &str, name: &str) -> Option<Vec<u8>> {
        let bytes = self.take(node, name)?;
        self.put(node, name, bytes.clone());
        Some(bytes)
    }

    pub(crate) fn take(&self, node: &str, name: &str) -> Option<Vec<u8>> {
        self.0[node].files.take(path(node, name))
    }

    pub(crate) fn put(&self, node: &str, name: &str, bytes: Vec<u8>) {
        self.0[node].files.insert(path(node, name), bytes);
    }

    /// The bytes that were read since the last call.
    pub(crate) fn take_bytes_read(&self) -> u64 {
        self.0
            .values()
            .map(|it| it.bytes_read.swap(0, SeqCst))
            .sum()
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Step {
    Draft,
    Flush,
    Lock,
    Rename,
    Remove,
    Settle,
}

/// One job's use of the disks. Once it is dead every call fails, so it cleans nothing up.
#[derive(Default)]
pub(crate) struct Process {
    /// It dies at this step, after so many of that kind.
    fuse: Mutex<Option<(Step, usize)>>,
    pub(crate) is_dead: AtomicBool,
    /// The whole files that it wrote, by folder.
    pub(crate) flushed: Mutex<BTreeMap<String, Vec<u8>>>,
}

impl Process {
    pub(crate) fn new(fuse: Option<(Step, usize)>) -> Arc<Self> {
        Arc::new(Self {
            fuse: fuse.into(),
            ..Self::default()
        })
    }
}

#[derive(Clone)]
struct Mount(Arc<Disk>, Arc<Process>);

impl Mount {
    fn admit(&self) -> io::Result<()> {
        match self.0.is_down.load(SeqCst) || self.1.is_dead.load(SeqCst) {
            true => Err(io::ErrorKind::ConnectionReset.into()),
            false => Ok(()),
        }
    }

    fn step(&self, step: Step) -> io::Result<()> {
        match &mut *self.1.fuse.lock().unwrap() {
            Some((fatal, 0)) if *fatal == step => self.1.is_dead.store(true, SeqCst),
            Some((fatal, left)) if *fatal == step => *left -= 1,
            _ => {}
        }
        self.admit()
    }
}

impl Store for Mount {
    fn describe(&self, path: &Path) -> String {
        format!("{}:{}", self.0.name, path.display()).replace('\\', "/")
    }

    fn list(&self, root: &Path) -> Vec<Result<Entry, store::Error>> {
        match self.admit() {
            Ok(()) => self.0.files.list(root),
            Err(error) => vec![Err(store::Error::io("list", self.describe(root), error))],
        }
    }

    fn is_taken(&self, path: &Path) -> io::Result<bool> {
        self.admit().and_then(|()| self.0.files.is_taken(path))
    }

    fn open(&self, path: &Path) -> Box<dyn Source> {
        Box::new(Opened(self.clone(), self.0.files.open(path)))
    }

    fn draft(&self, path: &Path, _: &Intent) -> io::Result<Box<dyn Draft>> {
        static DRAFTS: AtomicU64 = AtomicU64::new(0);
        self.step(Step::Draft)?;
        Ok(Box::new(Part {
            mount: self.clone(),
            part: path.with_file_name(format!(".{:016x}.mec-part", DRAFTS.fetch_add(1, SeqCst))),
            path: path.to_owned(),
            bytes: Some(Vec::new()),
        }))
    }

    fn rename(&self, from: &Path, to: &Path) -> io::Result<()> {
        self.step(Step::Rename)
            .and_then(|()| self.0.files.rename(from, to))
    }

    fn remove(&self, path: &Path) -> io::Result<()> {
        self.step(Step::Remove)
            .and_then(|()| self.0.files.remove(path))
    }

    fn is_remote(&self) -> bool {
        false
    }

    fn concurrency(&self) -> usize {
        1
    }

    fn settle(&self) -> Result<(), store::Error> {
        (self.step(Step::Settle)).map_err(|error| store::Error::io("write", &self.0.name, error))
    }

    /// As with a folder that is not mounted, a disk that is down has no lock.
    fn lock(&self, folder: &Path) -> io::Result<Option<Box<dyn Send>>> {
        match self.0.is_down.load(SeqCst) {
            true => Ok(None),
            false => self
                .step(Step::Lock)
                .and_then(|()| self.0.files.lock(folder)),
        }
    }
}

struct Opened(Mount, Box<dyn Source>);

impl Source for Opened {
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        const EIO: i32 = 5;
        let (disk, len) = (&self.0.0, buffer.len() as u64);
        self.0.admit()?;
        if disk.is_private.load(SeqCst) {
            return Err(io::ErrorKind::PermissionDenied.into());
        }
        let sectors = offset / SECTOR as u64..offset.saturating_add(len).div_ceil(SECTOR as u64);
        if (disk.bad_sectors.lock().unwrap().iter()).any(|bad| sectors.contains(bad)) {
            return Err(io::Error::from_raw_os_error(EIO));
        }
        disk.bytes_read.fetch_add(len, SeqCst);
        self.1.read_at(offset, buffer)
    }
}

/// A draft that others can see, as in a folder.
struct Part {
    mount: Mount,
    part: PathBuf,
    path: PathBuf,
    /// Until it is flushed.
    bytes: Option<Vec<u8>>,
}

impl Draft for Part {
    fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.mount.admit()?;
        self.bytes.as_mut().unwrap().extend_from_slice(bytes);
        Ok(())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.mount.step(Step::Flush)?;
        let (Mount(disk, process), bytes) = (&self.mount, self.bytes.take().unwrap());
        let folder = self.path.parent().unwrap().display().to_string();
        process
            .flushed
            .lock()
            .unwrap()
            .insert(folder, bytes.clone());
        disk.files.insert(&self.part, bytes);
        Ok(())
    }

    fn publish(&mut self) -> io::Result<()> {
        if self.mount.is_taken(&self.path)? {
            return Err(io::ErrorKind::AlreadyExists.into());
        }
        match self.path.extension() == self.part.extension() {
            true => self.mount.0.files.rename(&self.part, &self.path),
            false => self.mount.rename(&self.part, &self.path),
        }
    }
}

impl Drop for Part {
    fn drop(&mut self) {
        let files = &self.mount.0.files;
        match (self.mount.admit(), &self.bytes) {
            (Ok(()), _) => drop(files.take(&self.part)),
            (Err(_), Some(bytes)) => files.insert(&self.part, bytes[..bytes.len() / 2].to_vec()),
            (Err(_), None) => {}
        }
    }
}
