//! From the description of a bucket to a store.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use object_store::ObjectStore;
use object_store::path::Path as Key;
use tokio::sync::Semaphore;

use super::client::Client;
use super::config::Bucket;
use super::flights::GRACE;
use super::link::{Link, Threads};
use super::objects::Objects;
use super::upload::IN_FLIGHT_KIB;
use crate::cleanup::Cleanup;
use crate::error::Error;
use crate::place::Place;

/// A program's client. Its open connections outlast a job, and so must the threads that run them.
pub(crate) struct OwnClient {
    objects: Arc<dyn ObjectStore>,
    prefix: Key,
    threads: Arc<Threads>,
}

impl OwnClient {
    pub(crate) fn new(objects: Arc<dyn ObjectStore>, prefix: &str) -> Result<Self, Error> {
        Ok(Self {
            prefix: Key::parse(prefix).map_err(|error| Error::Input(error.to_string()))?,
            threads: Threads::start().map_err(|error| Error::io("start", "a thread", error))?,
            objects,
        })
    }
}

/// A client's own `Debug` may show its keys.
impl std::fmt::Debug for OwnClient {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}/{}", self.objects, self.prefix)
    }
}

/// Opens the buckets of one job.
pub(crate) struct Connector {
    cleanup: Cleanup,
    threads: Option<Arc<Threads>>,
    memory: Arc<Semaphore>,
    grace: Arc<Mutex<Duration>>,
    /// Sites with equal settings are one place, which a search lists once.
    opened: Vec<(Bucket, Place)>,
}

impl Connector {
    pub(crate) fn new(cleanup: &Cleanup) -> Self {
        Self {
            cleanup: cleanup.clone(),
            threads: None,
            memory: Arc::new(Semaphore::new(IN_FLIGHT_KIB as usize)),
            grace: Arc::new(Mutex::new(GRACE)),
            opened: Vec::new(),
        }
    }

    pub(crate) fn connect(&mut self, bucket: &Bucket) -> Result<Place, String> {
        if let Some((_, place)) = self.opened.iter().find(|(opened, _)| opened == bucket) {
            return Ok(place.clone());
        }
        let threads = self.threads.clone().map_or_else(Threads::start, Ok);
        let threads = threads.map_err(|error| error.to_string())?;
        self.threads = Some(Arc::clone(&threads));
        let objects = Objects {
            largest_copy: bucket.largest_copy(),
            ..self.objects(&bucket.url, bucket.client()?, threads)
        };
        let place = Place::new(Arc::new(objects), &bucket.prefix);
        self.opened.push((bucket.clone(), place.clone()));
        Ok(place)
    }

    pub(crate) fn adopt(&self, own: &OwnClient) -> Place {
        let client = Client::new(Arc::clone(&own.objects), None, Vec::new());
        let objects = self.objects(&own.objects.to_string(), client, Arc::clone(&own.threads));
        Place::new(Arc::new(objects), own.prefix.as_ref())
    }

    fn objects(&self, url: &str, client: Client, threads: Arc<Threads>) -> Objects {
        Objects {
            url: url.to_owned(),
            largest_copy: 0,
            link: Link {
                client: Arc::new(client),
                threads,
                memory: Arc::clone(&self.memory),
                grace: Arc::clone(&self.grace),
            },
            cleanup: self.cleanup.clone(),
        }
    }
}
