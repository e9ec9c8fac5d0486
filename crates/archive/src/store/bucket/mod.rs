//! S3-compatible, GCS and Azure buckets, through `object_store`.

mod client;
mod config;
mod upload;

use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use futures_util::TryStreamExt;
use object_store::multipart::MultipartStore;
use object_store::path::Path as Key;
use object_store::{ObjectStore, ObjectStoreExt};
use tokio::runtime::Runtime;
use tokio::sync::{Mutex, Semaphore};

use super::{Draft, Entry, Intent, Place, Source, Store};
use crate::{Cleanup, Error};
use client::Client;
pub(crate) use config::Config;
use upload::Upload;

/// The size that sets the deadline of work that the server does alone, such as a copy.
const SERVER_WORK: u64 = 8 << 20;

/// What is needed of an `object_store` client.
trait Objects: ObjectStore + MultipartStore {}

impl<T: ObjectStore + MultipartStore> Objects for T {}

/// What the buckets of one job share.
#[derive(Debug)]
struct Network {
    runtime: Runtime,
    /// A permit for each KiB of the parts that are on their way.
    memory: Arc<Semaphore>,
    cleanup: Cleanup,
}

impl Network {
    fn start(cleanup: &Cleanup) -> io::Result<Self> {
        // `reqwest` takes the provider of the process. One that is already there stays.
        #[allow(
            deprecated,
            reason = "ring has no post-quantum key exchange, but is quick to build"
        )]
        let _ = rustls::crypto::ring::default_provider().install_default();
        let threads = std::thread::available_parallelism().map_or(1, usize::from);
        let mut runtime = tokio::runtime::Builder::new_multi_thread();
        Ok(Self {
            runtime: runtime
                .worker_threads(threads.min(4))
                .enable_all()
                .build()?,
            memory: Arc::new(Semaphore::new(upload::IN_FLIGHT_KIB as usize)),
            cleanup: cleanup.clone(),
        })
    }
}

/// Opens the buckets of one job.
pub(crate) struct Connector {
    cleanup: Cleanup,
    network: Option<Arc<Network>>,
    /// Sites with equal settings are one place, which a search lists once.
    opened: Vec<(Config, Place)>,
}

impl Connector {
    pub(crate) fn new(cleanup: &Cleanup) -> Self {
        Self {
            cleanup: cleanup.clone(),
            network: None,
            opened: Vec::new(),
        }
    }

    pub(crate) fn connect(&mut self, config: &Config) -> Result<Place, String> {
        if let Some((_, place)) = self.opened.iter().find(|(opened, _)| opened == config) {
            return Ok(place.clone());
        }
        let network = match &self.network {
            Some(network) => Arc::clone(network),
            None => Arc::new(Network::start(&self.cleanup).map_err(|error| error.to_string())?),
        };
        self.network = Some(Arc::clone(&network));
        let mut secrets = Vec::new();
        let objects = (config.client(&mut secrets)).map_err(|why| client::redact(why, &secrets))?;
        let bucket: Arc<dyn Store> = Arc::new(Bucket {
            url: config.url.as_str().into(),
            largest_copy: config.largest_copy(),
            client: Arc::new(Client::new(objects, secrets)),
            network,
        });
        let place = Place::new(&bucket, &config.prefix);
        self.opened.push((config.clone(), place.clone()));
        Ok(place)
    }
}

#[derive(Clone, Debug)]
struct Bucket {
    url: Arc<str>,
    /// A longer object is moved through this machine.
    largest_copy: u64,
    client: Arc<Client>,
    network: Arc<Network>,
}

impl Bucket {
    /// Sends a request that moves about `len` bytes, and waits for the answer.
    fn ask<'a, T, F: Future<Output = object_store::Result<T>>>(
        &'a self,
        len: u64,
        request: impl Fn(&'a dyn Objects) -> F,
    ) -> io::Result<T> {
        let sent = self.client.send(len, || request(&*self.client.objects));
        self.network.runtime.block_on(sent)
    }

    fn entries(&self, root: &Path) -> io::Result<Vec<Entry>> {
        let listing = Mutex::new(self.client.objects.list(Some(&key(root)?)));
        let mut entries = Vec::new();
        while let Some(object) = self.ask(0, |_| async { listing.lock().await.try_next().await })? {
            entries.push(Entry {
                path: PathBuf::from(object.location.as_ref()),
                len: object.size,
            });
        }
        Ok(entries)
    }

    fn move_object(&self, from: &Key, to: &Key) -> io::Result<()> {
        let len = self.ask(0, |objects| objects.head(from))?.size;
        if len <= self.largest_copy {
            self.ask(SERVER_WORK, |objects| objects.copy(from, to))?;
        } else {
            let mut upload = Upload::start(self, to.clone(), Some(len))?;
            for start in (0..len).step_by(SERVER_WORK as usize) {
                let range = start..len.min(start + SERVER_WORK);
                upload.append(&self.ask(SERVER_WORK, |objects| {
                    objects.get_range(from, range.clone())
                })?)?;
            }
            upload.complete()?;
        }
        self.ask(0, |objects| objects.delete(from))
    }
}

fn key(path: &Path) -> io::Result<Key> {
    let parts: Option<Vec<&str>> = path.iter().map(|part| part.to_str()).collect();
    let key = parts.and_then(|parts| Key::parse(parts.join("/")).ok());
    let why = "a name in a bucket must be UTF-8 without control characters";
    key.ok_or_else(|| io::Error::new(ErrorKind::InvalidInput, why))
}

impl Store for Bucket {
    fn describe(&self, path: &Path) -> String {
        format!("{}/{}", self.url, path.display())
    }

    fn is_remote(&self) -> bool {
        true
    }

    fn list(&self, root: &Path) -> Vec<Result<Entry, Error>> {
        match self.entries(root) {
            Ok(entries) => entries.into_iter().map(Ok).collect(),
            Err(error) => vec![Err(Error::io("list", self.describe(root), error))],
        }
    }

    fn is_taken(&self, path: &Path) -> io::Result<bool> {
        let key = key(path)?;
        match self.ask(0, |objects| objects.head(&key)) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(false),
            result => result.map(|_| true),
        }
    }

    fn open(&self, path: &Path) -> Box<dyn Source> {
        Box::new(Object {
            bucket: self.clone(),
            path: path.to_owned(),
        })
    }

    fn draft(&self, path: &Path, intent: Intent) -> io::Result<Box<dyn Draft>> {
        upload::draft(self, path, intent)
    }

    fn rename(&self, from: &Path, to: &Path) -> io::Result<()> {
        self.move_object(&key(from)?, &key(to)?)
    }
}

struct Object {
    bucket: Bucket,
    path: PathBuf,
}

impl Source for Object {
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let (key, len) = (key(&self.path)?, buffer.len() as u64);
        if len == 0 {
            return Ok(());
        }
        let bytes =
            (self.bucket).ask(len, |objects| objects.get_range(&key, offset..offset + len))?;
        io::Read::read_exact(&mut &bytes[..], buffer)
    }
}

#[cfg(test)]
mod tests {
    use object_store::memory::InMemory;

    use super::*;

    #[test]
    fn an_object_too_large_to_copy_is_moved_in_parts() {
        let bucket = Bucket {
            url: "memory:".into(),
            largest_copy: 1 << 20,
            client: Arc::new(Client::new(Arc::new(InMemory::new()), Vec::new())),
            network: Arc::new(Network::start(&Cleanup::new()).unwrap()),
        };
        let (from, to) = (Key::from("from"), Key::from("to"));
        let mut bytes = vec![0; 11 << 20];
        blake3::Hasher::new().finalize_xof().fill(&mut bytes);
        bucket
            .ask(0, |objects| objects.put(&from, bytes.clone().into()))
            .unwrap();

        bucket.move_object(&from, &to).unwrap();
        assert!(bucket.open(Path::new("to")).read(0, bytes.len()).unwrap() == bytes);
        assert!(!bucket.is_taken(Path::new("from")).unwrap());
    }
}
