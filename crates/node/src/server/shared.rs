//! What the tasks of a node share.

use std::sync::Arc;

use tokio::sync::watch;

use super::engine::{EngineHandle, Signals};
use crate::Cluster;
use crate::peers::Peers;
use crate::store::Fragments;

#[derive(Debug)]
pub(super) struct Shared {
    /// The cluster as it was at the start. Only its addresses and clients can be out of date.
    pub(super) cluster: Cluster,
    pub(super) roster: watch::Receiver<Cluster>,
    pub(super) me: usize,
    pub(super) engine: EngineHandle,
    pub(super) signals: Arc<Signals>,
    pub(super) fragments: Fragments,
    pub(super) peers: Arc<Peers>,
}
