//! A member's claim on the node's memory.

use std::sync::Arc;

use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use crate::config::Member;
use crate::limits::MAX_BUFFERED;

/// Even the smallest request takes this much of a member's buffer, which bounds their number.
const LEAST_COST: usize = 64 << 10;

/// An authenticated member, as one of its connections sees it.
#[derive(Clone, Debug)]
pub(super) struct Caller {
    pub(super) member: Member,
    pub(super) buffer: Arc<Semaphore>,
}

impl Caller {
    /// Waits until the member has room for `bytes` more, and holds it until the permit is dropped.
    pub(super) async fn reserve(&self, bytes: usize) -> OwnedSemaphorePermit {
        let cost = bytes.clamp(LEAST_COST, MAX_BUFFERED) as u32;
        let permit = self.buffer.clone().acquire_many_owned(cost).await;
        permit.expect("the semaphore is never closed")
    }
}

#[cfg(test)]
mod tests {
    use futures_util::FutureExt;

    use super::*;

    #[test]
    fn a_member_waits_once_its_buffer_is_full() {
        let buffer = Arc::new(Semaphore::new(MAX_BUFFERED));
        let caller = Caller {
            member: Member::Node(0),
            buffer,
        };
        let reserve = |bytes| caller.reserve(bytes).now_or_never();
        let most = reserve(MAX_BUFFERED - LEAST_COST).unwrap();
        assert!(reserve(LEAST_COST + 1).is_none());
        let rest = reserve(0).unwrap();
        assert!(reserve(0).is_none());
        drop((most, rest));
        assert!(
            reserve(MAX_BUFFERED + 1).is_some(),
            "a longer frame is taken alone"
        );
    }
}
