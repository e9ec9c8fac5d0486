//! The two ways in which `object_store` sends an object in parts.

use std::io;
use std::sync::Arc;

use futures_util::future::BoxFuture;
use object_store::multipart::{MultipartStore, PartId};
use object_store::path::Path as Key;
use object_store::{MultipartId, MultipartUpload, ObjectStoreExt, PutPayload};
use tokio::sync::Mutex;

use super::link::{Link, SERVER_WORK};

/// What the server said to a part, where the client does not keep that itself.
pub(super) type Receipt = Option<PartId>;

#[derive(Clone)]
pub(super) enum Multipart {
    /// The parts have numbers, so that one which stalls can be sent again.
    Numbered(Arc<dyn MultipartStore>, Key, MultipartId),
    /// The parts count in the order in which they are begun. Every client can do this.
    Ordered(Arc<Mutex<Box<dyn MultipartUpload>>>),
}

impl Multipart {
    pub(super) fn begin(link: &Link, key: &Key) -> io::Result<Self> {
        let Some(parts) = &link.client.parts else {
            let upload = link.ask(0, |objects| objects.put_multipart(key))?;
            return Ok(Self::Ordered(Arc::new(Mutex::new(upload))));
        };
        let id = link.ask(0, |_| parts.create_multipart(key))?;
        Ok(Self::Numbered(Arc::clone(parts), key.clone(), id))
    }

    /// Begins the next part, which has the number `index`.
    pub(super) fn put(
        &self,
        link: &Link,
        index: usize,
        part: PutPayload,
    ) -> BoxFuture<'static, io::Result<Receipt>> {
        let (client, len) = (Arc::clone(&link.client), part.content_length() as u64);
        match self.clone() {
            Self::Numbered(parts, key, id) => Box::pin(async move {
                let request = || parts.put_part(&key, &id, index, part.clone());
                client.send(len, request).await.map(Some)
            }),
            Self::Ordered(upload) => {
                let mut upload = link.threads.block_on(upload.lock());
                let _runtime = link.threads.enter();
                let request = upload.put_part(part);
                Box::pin(async move { client.send_once(len, request).await.map(|()| None) })
            }
        }
    }

    pub(super) fn complete(&self, link: &Link, receipts: &[Receipt]) -> io::Result<()> {
        match self {
            Self::Numbered(parts, key, id) => link.ask(SERVER_WORK, |_| {
                parts.complete_multipart(key, id, receipts.iter().flatten().cloned().collect())
            }),
            Self::Ordered(upload) => {
                let request = async { upload.lock().await.complete().await };
                (link.threads).block_on(link.client.send_once(SERVER_WORK, request))
            }
        }
        .map(drop)
    }

    pub(super) fn abort(&self, link: &Link) {
        link.threads.block_on(link.client.abort(|| async {
            match self {
                Self::Numbered(parts, key, id) => parts.abort_multipart(key, id).await,
                Self::Ordered(upload) => upload.lock().await.abort().await,
            }
        }));
    }
}
