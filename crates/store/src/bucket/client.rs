//! Requests to one bucket: their deadlines, and errors that are safe to print.

use std::io::{self, ErrorKind};
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::time::{Duration, Instant};

use object_store::ObjectStore;
use object_store::multipart::MultipartStore;
use tokio::sync::Mutex;

use crate::parallel::lock;

/// The deadline of a request that carries next to nothing, its retries included.
const PATIENCE: Duration = Duration::from_secs(20);
/// A transfer that is slower than this many bytes a second counts as stalled.
const SLOWEST_RATE: u64 = 16 << 10;
/// After so many failed requests in a row a site is given up, so that each stripe need not wait.
const GIVE_UP_AFTER: u32 = 4;
/// How long all the aborts that fail at one site may take together.
const ABORT_PATIENCE: Duration = Duration::from_secs(5);
/// The pause before each try of an abort, in which other broken connections leave the pool.
const ABORT_PAUSES_MS: [u64; 4] = [0, 10, 50, 200];

pub(super) struct Client {
    pub(super) objects: Arc<dyn ObjectStore>,
    /// The same client, to send parts by number, unless it is a program's own.
    pub(super) parts: Option<Arc<dyn MultipartStore>>,
    secrets: Vec<String>,
    failures: AtomicU32,
    abort_patience: std::sync::Mutex<Duration>,
}

impl Client {
    pub(super) fn new(
        objects: Arc<dyn ObjectStore>,
        parts: Option<Arc<dyn MultipartStore>>,
        secrets: Vec<String>,
    ) -> Self {
        Self {
            objects,
            parts,
            secrets,
            failures: AtomicU32::new(0),
            abort_patience: ABORT_PATIENCE.into(),
        }
    }

    /// Sends a request that moves about `len` bytes, unless the site has been given up.
    pub(super) async fn send<T, F: Future<Output = object_store::Result<T>>>(
        &self,
        len: u64,
        request: impl FnMut() -> F,
    ) -> io::Result<T> {
        if self.failures.load(Relaxed) >= GIVE_UP_AFTER {
            return Err(io::Error::other("the site keeps failing"));
        }
        let result = self.attempt(len, request).await;
        match &result {
            Err(error) if error.kind() != ErrorKind::NotFound => {
                self.failures.fetch_add(1, Relaxed)
            }
            _ => self.failures.swap(0, Relaxed),
        };
        result
    }

    /// As [`send`](Self::send), for a request that cannot be repeated. It gets the time of two.
    pub(super) async fn send_once<T>(
        &self,
        len: u64,
        request: impl Future<Output = object_store::Result<T>>,
    ) -> io::Result<T> {
        let request = Mutex::new(Box::pin(request));
        (self.send(len, || async { request.lock().await.as_mut().await })).await
    }

    /// Sends an abort, even to a site that has been given up: it may only be refusing parts.
    ///
    /// A server that refuses a part unread closes the connection, and the abort may be next on it.
    /// `object_store` does not repeat an abort that breaks off, so this does.
    pub(super) async fn abort<F: Future<Output = object_store::Result<()>>>(
        &self,
        request: impl Fn() -> F,
    ) {
        let tries = async {
            for pause in ABORT_PAUSES_MS {
                tokio::time::sleep(Duration::from_millis(pause)).await;
                if let Ok(()) | Err(object_store::Error::NotFound { .. }) = request().await {
                    return true;
                }
            }
            false
        };
        let (start, patience) = (Instant::now(), *lock(&self.abort_patience));
        if tokio::time::timeout(patience, tries).await != Ok(true) {
            *lock(&self.abort_patience) = patience.saturating_sub(start.elapsed());
        }
    }

    /// `object_store` retries what fails. This also tries a second time what stalls.
    async fn attempt<T, F: Future<Output = object_store::Result<T>>>(
        &self,
        len: u64,
        mut request: impl FnMut() -> F,
    ) -> io::Result<T> {
        let deadline = PATIENCE + Duration::from_secs(len / SLOWEST_RATE);
        for _ in 0..2 {
            if let Ok(result) = tokio::time::timeout(deadline, request()).await {
                return result.map_err(|error| self.explain(error));
            }
        }
        Err(io::Error::new(
            ErrorKind::TimedOut,
            "the site does not answer",
        ))
    }

    /// The deepest cause, which says more than the layers above it, on one line.
    fn explain(&self, error: object_store::Error) -> io::Error {
        let kind = match error {
            object_store::Error::NotFound { .. } => ErrorKind::NotFound,
            _ => ErrorKind::Other,
        };
        let causes = std::iter::successors(Some(&error as &dyn std::error::Error), |e| e.source());
        let text = redact(
            causes.last().map(ToString::to_string).unwrap_or_default(),
            &self.secrets,
        );
        let text = text.split_whitespace().collect::<Vec<_>>().join(" ");
        let text = text[..text.floor_char_boundary(300)].to_owned();
        // The layers cannot be redacted, and may hold a key in an address or in a server's words.
        // A program that made the client gets them all the same.
        let source = self.parts.is_none().then_some(error);
        io::Error::new(kind, Failure { text, source })
    }
}

#[derive(Debug, thiserror::Error)]
#[error("{text}")]
struct Failure {
    text: String,
    source: Option<object_store::Error>,
}

/// Servers repeat keys and tokens in their complaints.
pub(super) fn redact(text: String, secrets: &[String]) -> String {
    (secrets.iter()).fold(text, |text, secret| text.replace(secret, "<secret>"))
}

#[cfg(test)]
mod tests {
    use object_store::memory::InMemory;

    use super::*;

    /// As with the credentials of a machine, which its client fetches by itself.
    #[test]
    fn an_error_is_cut_short_even_if_no_key_is_known() {
        let objects = Arc::new(InMemory::new());
        let client = Client::new(objects.clone(), Some(objects), Vec::new());
        let error = client.explain(object_store::Error::Generic {
            store: "S3",
            source: format!("{}token=hunter2", "the request was ".repeat(20)).into(),
        });
        assert!(!format!("{error:?}").contains("hunter"), "{error:?}");
    }
}
