//! Keeping a misbehaving peer from flooding the log.

use std::collections::HashMap;
use std::hash::Hash;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use store::parallel::lock;

const QUIET: Duration = Duration::from_secs(10);

/// Lets one event for each of a bounded set of subjects through now and then.
#[derive(Debug)]
pub(super) struct Throttle<K>(Mutex<HashMap<K, Instant>>);

impl<K: Eq + Hash> Throttle<K> {
    pub(super) fn new() -> Self {
        Self(Mutex::default())
    }

    pub(super) fn allows(&self, subject: K) -> bool {
        let mut last = lock(&self.0);
        let is_due = last
            .get(&subject)
            .is_none_or(|last| last.elapsed() >= QUIET);
        if is_due {
            last.insert(subject, Instant::now());
        }
        is_due
    }
}
