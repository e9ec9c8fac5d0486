//! One server: a thread for the network, and one for the state machines and their store.

mod accept;
mod caller;
mod catch_up;
mod deliver;
mod engine;
mod heal;
mod outbox;
mod scrub;
mod serve;
mod shared;
mod shares;
mod throttle;

use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, ToSocketAddrs};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use quinn::Endpoint;
use store::parallel::lock;
use tokio::runtime::Runtime;
use tokio::sync::{Notify, watch};

use self::engine::{Engine, Signals};
use self::shared::Shared;
use crate::config::Member;
use crate::net::{Close, endpoint};
use crate::peers::Peers;
use crate::store::Store;
use crate::{Cluster, Config, Error};

/// How long peers are given to hear that we are stopping.
const FAREWELL: Duration = Duration::from_millis(200);

/// A running server. Dropping it stops it.
///
/// It logs through `tracing`. Stopping cleanly is a courtesy to its peers: whatever a node has
/// voted for or acknowledged is on disk already.
#[derive(Debug)]
pub struct Node {
    config: Config,
    name: String,
    address: SocketAddr,
    roster: watch::Sender<Cluster>,
    stop: Arc<Notify>,
    thread: Mutex<Option<JoinHandle<Result<(), Error>>>>,
}

impl Node {
    /// Opens the node's data, and returns once it listens.
    ///
    /// # Errors
    ///
    /// If the key is no node's, if the data belongs to another node or cluster or is in use, or if
    /// the address cannot be bound. Damaged data is no error: the node heals.
    pub fn start(config: &Config) -> Result<Self, Error> {
        let cluster = read_cluster(config)?;
        let Some(Member::Node(me)) = cluster.member(&config.key.public()) else {
            return Err(config.is_no("node"));
        };
        let store = Store::open(&config.data, &cluster, me)?;
        let runtime = tokio::runtime::Builder::new_current_thread()
            .max_blocking_threads(4)
            .enable_all()
            .build()
            .map_err(Error::io("start the runtime"))?;
        let roster = watch::Sender::new(cluster.clone());
        let (endpoint, address) = listen(config, me, roster.subscribe(), &runtime)?;

        let signals = Arc::new(Signals::new(&cluster));
        let fragments = store.fragments().clone();
        let engine = Engine::new(
            store,
            roster.subscribe(),
            me,
            signals.clone(),
            config.expire_after,
        );
        let (engine, engine_thread) = engine.spawn().map_err(Error::io("start a thread"))?;
        let peers = {
            let _context = runtime.enter();
            Peers::start(config.key.clone(), roster.subscribe(), Some(me))
        };
        let name = cluster.nodes()[me].clone();
        tracing::info!("node {} listens on {address}", mbf::quote(&name));
        let shared = Shared {
            cluster,
            roster: roster.subscribe(),
            me,
            engine,
            signals,
            fragments,
            peers,
        };
        let stop = Arc::new(Notify::new());
        let stopped = stop.clone();
        let thread = thread::Builder::new()
            .name("network".into())
            .spawn(move || {
                runtime.block_on(run(shared.into(), endpoint, &stopped));
                // A name look-up cannot be cancelled, and is not worth waiting for.
                runtime.shutdown_timeout(FAREWELL);
                engine_thread.join().map_err(|_| crashed())
            });
        let thread = Mutex::new(Some(thread.map_err(Error::io("start a thread"))?));
        Ok(Self {
            config: config.clone(),
            name,
            address,
            roster,
            stop,
            thread,
        })
    }

    /// Its name in the policy.
    #[must_use]
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The address that it listens on.
    #[must_use]
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Reads the cluster file again, for its addresses and clients. Clients that have left are
    /// disconnected. The node's own address changes only with a restart.
    ///
    /// # Errors
    ///
    /// If the file is not valid, or anything else in it has changed. The node goes on as before.
    pub fn reload(&self) -> Result<(), Error> {
        let cluster = read_cluster(&self.config)?;
        if cluster.epoch() != self.roster.borrow().epoch() {
            let why = "only addresses and clients may change";
            return Err(Error::invalid(why).in_file(&self.config.cluster));
        }
        tracing::info!(
            clients = cluster.clients().len(),
            "reloaded the cluster file"
        );
        self.roster.send_replace(cluster);
        Ok(())
    }

    /// Asks the node to stop, from any thread, and returns at once.
    pub fn stop(&self) {
        self.stop.notify_one();
    }

    /// Waits until the node has stopped.
    ///
    /// # Errors
    ///
    /// If it stopped because of an internal failure.
    pub fn wait(&self) -> Result<(), Error> {
        let mut thread = lock(&self.thread);
        thread
            .take()
            .map_or(Ok(()), |thread| thread.join().map_err(|_| crashed())?)
    }
}

impl Drop for Node {
    fn drop(&mut self) {
        self.stop();
        self.wait().ok();
    }
}

fn read_cluster(config: &Config) -> Result<Cluster, Error> {
    let cluster = config.cluster()?;
    if let Some(warning) = cluster.warning() {
        tracing::warn!("{warning}");
    }
    Ok(cluster)
}

fn crashed() -> Error {
    Error::io("keep the node running")(std::io::Error::other("one of its threads panicked"))
}

async fn run(shared: Arc<Shared>, endpoint: Endpoint, stop: &Notify) {
    for node in shared.peers.others() {
        tokio::spawn(deliver::run(shared.clone(), node));
    }
    tokio::select! {
        () = accept::accept(&shared, &endpoint) => {}
        () = redial_on_reload(&shared) => {}
        () = catch_up::run(&shared) => {}
        () = heal::run(&shared) => {}
        () = scrub::run(&shared) => {}
        () = shared.engine.gone() => {}
        () = stop.notified() => tracing::info!("stopping"),
    }
    shared.engine.stop();
    endpoint.close((Close::Done as u32).into(), b"shut down");
    shared.peers.close().await;
    tokio::time::timeout(FAREWELL, endpoint.wait_idle())
        .await
        .ok();
}

/// A node that was down may be up at its new address.
async fn redial_on_reload(shared: &Shared) {
    let mut roster = shared.roster.clone();
    while roster.changed().await.is_ok() {
        shared.peers.revive();
    }
}

fn listen(
    config: &Config,
    me: usize,
    roster: watch::Receiver<Cluster>,
    runtime: &Runtime,
) -> Result<(Endpoint, SocketAddr), Error> {
    let public = roster.borrow().server(me).address.clone();
    let address = match config.listen {
        Some(address) => address,
        None => local_address(&public).map_err(Error::io(format!("look up {public}")))?,
    };
    let _context = runtime.enter();
    endpoint::listen(address, &config.key, move |key| {
        roster.borrow().member(key).is_some()
    })
    .and_then(|endpoint| endpoint.local_addr().map(|address| (endpoint, address)))
    .map_err(Error::io(format!("listen on {address}")))
}

/// A host's own name often resolves to loopback there, so a name means every interface.
fn local_address(public: &str) -> std::io::Result<SocketAddr> {
    let found = public.to_socket_addrs()?.next();
    let address = found.ok_or(std::io::ErrorKind::AddrNotAvailable)?;
    let is_exact = public.parse::<SocketAddr>().is_ok() || public.starts_with("localhost:");
    Ok(match address {
        _ if is_exact => address,
        SocketAddr::V4(_) => (Ipv4Addr::UNSPECIFIED, address.port()).into(),
        SocketAddr::V6(_) => (Ipv6Addr::UNSPECIFIED, address.port()).into(),
    })
}
