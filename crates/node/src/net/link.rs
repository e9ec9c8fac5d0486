//! A connection to one node that is redialled whenever it breaks.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::io;
use std::net::{IpAddr, SocketAddr};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use futures_util::future::select_ok;
use quinn::{Connection, ConnectionError, Endpoint, RecvStream, SendStream};
use store::parallel::lock;
use tokio::sync::{Notify, watch};
use tokio::time::{Instant, sleep, timeout};

use super::{Frame, StreamError, endpoint, one_line, read_frame, stream};
use crate::limits::MAX_REQUEST_LEN;
use crate::{Cluster, SecretKey};

const DIAL_TIMEOUT: Duration = Duration::from_secs(5);
/// A handshake this old is started afresh on news of the node, since its own retries have slowed.
const STALE_DIAL: Duration = Duration::from_millis(700);
const FIRST_PAUSE: Duration = Duration::from_millis(50);
const LONGEST_PAUSE: Duration = Duration::from_secs(10);
/// The most addresses of one host name that are tried.
const MAX_ADDRESSES: usize = 4;

#[derive(Clone, Debug)]
pub(crate) enum LinkState {
    /// Nothing is known yet.
    Dialling,
    Up(Connection),
    Down(String),
}

/// What all the links of one member share.
#[derive(Debug)]
pub(crate) struct Dialler {
    key: SecretKey,
    /// The cluster file as last read, for its addresses.
    roster: watch::Receiver<Cluster>,
    endpoints: Mutex<HashMap<IpAddr, Endpoint>>,
    /// Counts changes in the state of any link.
    pub(crate) changes: watch::Sender<()>,
}

impl Dialler {
    pub(crate) fn new(key: SecretKey, roster: watch::Receiver<Cluster>) -> Self {
        Self {
            key,
            roster,
            endpoints: Mutex::default(),
            changes: watch::Sender::new(()),
        }
    }

    /// Tries all addresses of a node at once, since its host may listen on only one.
    async fn dial(&self, node: usize) -> Result<Connection, String> {
        let cluster = self.roster.borrow().clone();
        let address = &cluster.server(node).address;
        let found = tokio::net::lookup_host(address).await;
        let found = found.map_err(|error| format!("cannot look up {address}: {error}"))?;
        let dial = |address| Box::pin(self.dial_at(&cluster, node, address));
        let attempts: Vec<_> = found.take(MAX_ADDRESSES).map(dial).collect();
        if attempts.is_empty() {
            return Err(format!("{address} has no address"));
        }
        Ok(select_ok(attempts).await?.0)
    }

    async fn dial_at(
        &self,
        cluster: &Cluster,
        node: usize,
        address: SocketAddr,
    ) -> Result<Connection, String> {
        let handshake = (self.endpoint_for(address))
            .and_then(|from| endpoint::dial(&from, address, &self.key, cluster.server(node).key))
            .map_err(|error| format!("cannot dial {address}: {error}"))?;
        // Only an answer shows that the node accepts our key and shares our epoch.
        let greeted = async {
            let connection = handshake.await?;
            greet(&connection, cluster.epoch()).await?;
            Ok(connection)
        };
        greeted
            .await
            .map_err(|error: StreamError| error.to_string())
    }

    fn endpoint_for(&self, target: SocketAddr) -> io::Result<Endpoint> {
        let mut endpoints = lock(&self.endpoints);
        Ok(match endpoints.entry(endpoint::source_for(target)) {
            Entry::Occupied(known) => known.get().clone(),
            Entry::Vacant(place) => place.insert(endpoint::outgoing(target)?).clone(),
        })
    }
}

/// Asks a node whether its disk works.
async fn greet(connection: &Connection, epoch: &[u8; 32]) -> Result<Option<String>, StreamError> {
    let (_send, mut recv) = stream::open(connection, epoch, &Frame::Greeting).await?;
    match read_frame(&mut recv, MAX_REQUEST_LEN).await? {
        Frame::Health(fault) => Ok(fault.as_deref().map(one_line)),
        _ => Err(StreamError::Malformed),
    }
}

#[derive(Debug)]
pub(crate) struct Link {
    dialler: Arc<Dialler>,
    node: usize,
    epoch: [u8; 32],
    state: watch::Sender<LinkState>,
    news: Notify,
}

impl Link {
    pub(crate) fn new(dialler: Arc<Dialler>, node: usize) -> Self {
        let epoch = *dialler.roster.borrow().epoch();
        Self {
            dialler,
            node,
            epoch,
            state: watch::Sender::new(LinkState::Dialling),
            news: Notify::new(),
        }
    }

    /// Keeps the link up, until we close it ourselves.
    pub(crate) async fn maintain(&self) {
        let mut pause = FIRST_PAUSE;
        loop {
            let news = async {
                sleep(STALE_DIAL).await;
                self.news.notified().await;
            };
            let dialled = tokio::select! {
                dialled = timeout(DIAL_TIMEOUT, self.dialler.dial(self.node)) => dialled,
                () = news => continue,
            };
            let why = match dialled {
                Ok(Ok(connection)) => {
                    let since = Instant::now();
                    self.set(LinkState::Up(connection.clone()));
                    let why = match connection.closed().await {
                        ConnectionError::LocallyClosed => return,
                        error => StreamError::from(error).to_string(),
                    };
                    if since.elapsed() > pause {
                        pause = FIRST_PAUSE;
                    }
                    why
                }
                Ok(Err(why)) => why,
                Err(_) => "no answer".to_owned(),
            };
            self.set(LinkState::Down(why));
            timeout(pause, self.news.notified()).await.ok();
            pause = LONGEST_PAUSE.min(2 * pause);
        }
    }

    fn set(&self, state: LinkState) {
        self.state.send_replace(state);
        self.dialler.changes.send_replace(());
    }

    pub(crate) fn state(&self) -> LinkState {
        self.state.borrow().clone()
    }

    pub(crate) fn is_up(&self) -> bool {
        matches!(*self.state.borrow(), LinkState::Up(_))
    }

    /// The bytes that the present connection has received.
    pub(crate) fn received(&self) -> u64 {
        match self.state() {
            LinkState::Up(connection) => connection.stats().udp_rx.bytes,
            _ => 0,
        }
    }

    /// Cuts the back-off short, because the node may be back.
    pub(crate) fn redial(&self) {
        if !self.is_up() {
            self.news.notify_one();
        }
    }

    /// Redials, and has requests wait for the result in place of failing on the last one.
    pub(crate) fn retry(&self) {
        self.state.send_if_modified(|state| {
            let is_down = matches!(state, LinkState::Down(_));
            if is_down {
                *state = LinkState::Dialling;
                self.news.notify_one();
            }
            is_down
        });
    }

    async fn wait_for<T>(&self, pick: impl Fn(&LinkState) -> Option<T>) -> T {
        let mut states = self.state.subscribe();
        loop {
            if let Some(picked) = pick(&states.borrow_and_update()) {
                return picked;
            }
            states
                .changed()
                .await
                .expect("the link outlives its borrowers");
        }
    }

    /// Waits for as long as it takes the link to come up.
    pub(crate) async fn until_up(&self) {
        let is_open = |state: &LinkState| matches!(state, LinkState::Up(connection) if connection.close_reason().is_none());
        self.wait_for(|state| is_open(state).then_some(())).await;
    }

    /// The connection, once the first dial has ended.
    async fn connection(&self) -> Result<Connection, StreamError> {
        self.wait_for(|state| match state {
            LinkState::Dialling => None,
            LinkState::Up(connection) => Some(Ok(connection.clone())),
            LinkState::Down(why) => Some(Err(StreamError::Lost(why.clone()))),
        })
        .await
    }

    pub(crate) async fn open(
        &self,
        request: &Frame,
    ) -> Result<(SendStream, RecvStream), StreamError> {
        stream::open(&self.connection().await?, &self.epoch, request).await
    }

    /// Sends a request and reads its one reply, of at most `limit` bytes.
    pub(crate) async fn ask(&self, request: &Frame, limit: usize) -> Result<Frame, StreamError> {
        let (_send, mut recv) = self.open(request).await?;
        read_frame(&mut recv, limit).await
    }

    /// Why the node cannot write, if it cannot.
    pub(crate) async fn health(&self) -> Result<Option<String>, StreamError> {
        greet(&self.connection().await?, &self.epoch).await
    }
}
