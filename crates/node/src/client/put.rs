//! Cutting a file into stripes and coding them, on the caller's thread.

use std::io::Read;

use archive::{Content, Manifest};
use bytes::Bytes;
use gavid::Disperser;
use tokio::sync::mpsc;

use super::window::{Dispersal, Window};
use super::{Client, Transfer};
use crate::key::random;
use crate::limits::MAX_STRIPES;
use crate::name::{Name, Upload};
use crate::{Error, Protocol};

/// Why the coding of a file stopped before its end.
enum Halt {
    Input(Error),
    /// The window has given up, and knows why.
    Window,
}

impl<E: Into<Error>> From<E> for Halt {
    fn from(error: E) -> Self {
        Self::Input(error.into())
    }
}

impl Client {
    /// Stores all that `input` gives, in bounded memory.
    ///
    /// Once it returns, a quorum has flushed the file's manifest, and the file survives any set of
    /// faults that the policy tolerates. Nodes that missed it get their fragments by healing.
    ///
    /// # Errors
    ///
    /// If `input` fails or is longer than [`Cluster::max_file_len`](crate::Cluster::max_file_len),
    /// or if no quorum takes the file. It is always safe to put the file again.
    pub fn put(&self, input: impl Read, protocol: Protocol) -> Result<Transfer, Error> {
        let runtime = self.runtime();
        let _turn = runtime.block_on(self.puts.acquire());
        self.peers.revive();
        if !runtime.block_on(self.peers.until_quorum()) {
            let what = "cannot store the file: the nodes that are up are no quorum";
            return Err(Error::unavailable(
                what,
                self.cluster().problems(&self.peers.absent()),
            ));
        }
        let upload = Upload {
            owner: self.key,
            nonce: random()?,
            protocol,
        };
        let (queue, dispersals) = mpsc::channel(1);
        let window =
            runtime.spawn(Window::new(self.peers.clone(), upload, self.timeout).run(dispersals));
        let coded = self.code(upload, input, queue);
        let stored = runtime.block_on(window);
        let stored = stored.unwrap_or_else(|error| std::panic::resume_unwind(error.into_panic()));
        match (coded, stored) {
            (Err(Halt::Input(error)), _) | (_, Err(error)) => Err(error),
            (Err(Halt::Window), Ok(_)) => unreachable!("only a manifest ends the window well"),
            (Ok(content), Ok(problems)) => Ok(Transfer {
                id: content.id(),
                file_len: content.file_len(),
                problems,
            }),
        }
    }

    /// Queues each stripe and then the manifest.
    fn code(
        &self,
        upload: Upload,
        mut input: impl Read,
        queue: mpsc::Sender<Dispersal>,
    ) -> Result<Content, Halt> {
        let size = self.cluster().stripe_size();
        let (mut content, mut roots) = (Content::builder(size), Vec::new());
        for index in 0.. {
            let mut stripe = Vec::with_capacity(size.get());
            let read = input
                .by_ref()
                .take(size.get() as u64)
                .read_to_end(&mut stripe);
            let len = read.map_err(Error::io("read the file"))?;
            if len == 0 && index > 0 {
                break;
            }
            if index == MAX_STRIPES {
                return Err(self.cluster().too_long().into());
            }
            size.hash(index, &stripe)
                .and_then(|hash| content.push(hash))
                .map_err(Error::invalid)?;
            roots.push(self.disperse(upload.stripe(index), stripe.into(), &queue)?);
            if len < size.get() {
                break;
            }
        }
        let manifest = Manifest::new(content.finish(), self.cluster().layout().clone(), roots);
        let manifest = manifest.map_err(Error::invalid)?;
        self.disperse(upload.manifest(), manifest.to_bytes().into(), &queue)?;
        Ok(manifest.content().clone())
    }

    /// Codes `data` once the queue has room, and gives its root.
    fn disperse(
        &self,
        name: Name,
        data: Bytes,
        queue: &mpsc::Sender<Dispersal>,
    ) -> Result<commit::Digest, Halt> {
        let place = self
            .runtime()
            .block_on(queue.reserve())
            .map_err(|_| Halt::Window)?;
        let started = Disperser::new(self.cluster().config(name), name.instance(), data);
        let (disperser, step) = started.map_err(Error::invalid)?;
        let root = disperser.commitment().root();
        place.send(Dispersal::new(name, disperser, step));
        Ok(root)
    }
}
