//! Letting members in, each within its allowance.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use quinn::{Connection, Endpoint, Incoming};
use store::parallel::lock;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::caller::Caller;
use super::serve::serve;
use super::shared::Shared;
use super::throttle::Throttle;
use crate::PublicKey;
use crate::config::Member;
use crate::limits::{MAX_BUFFERED, MAX_CONNECTIONS};
use crate::net::{Close, StreamError, peer_key};

const HANDSHAKE_TIMEOUT: Duration = Duration::from_secs(5);
const MAX_HANDSHAKES: usize = 512;

/// What all the connections of one key share.
#[derive(Debug)]
struct Allowance {
    connections: Semaphore,
    buffer: Arc<Semaphore>,
}

struct Door {
    shared: Arc<Shared>,
    allowances: Mutex<HashMap<PublicKey, Arc<Allowance>>>,
    /// `None` stands for all strangers.
    log: Throttle<Option<Member>>,
}

pub(super) async fn accept(shared: &Arc<Shared>, endpoint: &Endpoint) {
    let door = Arc::new(Door {
        shared: shared.clone(),
        allowances: Mutex::default(),
        log: Throttle::new(),
    });
    let handshakes = Arc::new(Semaphore::new(MAX_HANDSHAKES));
    while let Some(incoming) = endpoint.accept().await {
        // Under load, forged addresses must not take the places of real ones.
        if handshakes.available_permits() < MAX_HANDSHAKES / 2
            && !incoming.remote_address_validated()
        {
            incoming.retry().ok();
        } else if let Ok(place) = handshakes.clone().try_acquire_owned() {
            tokio::spawn(door.clone().admit(incoming, place));
        } else {
            incoming.refuse();
        }
    }
}

impl Door {
    async fn admit(self: Arc<Self>, incoming: Incoming, place: OwnedSemaphorePermit) {
        let address = incoming.remote_address();
        let handshake = tokio::time::timeout(HANDSHAKE_TIMEOUT, incoming.into_future()).await;
        drop(place);
        match handshake {
            Ok(Ok(connection)) => self.attend(connection).await,
            Ok(Err(quinn::ConnectionError::TransportError(_))) if self.log.allows(None) => {
                tracing::warn!("refused {address}, which proved no key of the cluster file");
            }
            _ => tracing::debug!("no handshake with {address}"),
        }
    }

    async fn attend(self: Arc<Self>, connection: Connection) {
        let Some(key) = peer_key(&connection) else {
            return;
        };
        let mut roster = self.shared.roster.clone();
        let Some(member) = roster.borrow_and_update().member(&key) else {
            return Close::NoMember.apply(&connection, "does not know our key");
        };
        let allowance = self.allowance(key);
        let Ok(_place) = allowance.connections.try_acquire() else {
            self.warn(member, "has too many connections");
            let reason = format!("has {MAX_CONNECTIONS} connections from our key already");
            return Close::TooManyConnections.apply(&connection, &reason);
        };
        if let Member::Node(node) = member {
            self.shared.peers.link(node).redial();
        }
        let caller = Caller {
            member,
            buffer: allowance.buffer.clone(),
        };
        loop {
            let stream = tokio::select! {
                stream = connection.accept_bi() => stream,
                _ = roster.wait_for(|cluster| cluster.member(&key).is_none()) => {
                    return Close::NoMember.apply(&connection, "does not know our key");
                }
            };
            let Ok((send, recv)) = stream else {
                return;
            };
            let (door, caller, connection) = (self.clone(), caller.clone(), connection.clone());
            tokio::spawn(async move {
                if let Err(error) = serve(&door.shared, &caller, send, recv).await {
                    door.judge(&connection, member, &error);
                }
            });
        }
    }

    fn allowance(&self, key: PublicKey) -> Arc<Allowance> {
        let mut allowances = lock(&self.allowances);
        let new = || Allowance {
            connections: Semaphore::new(MAX_CONNECTIONS),
            buffer: Semaphore::new(MAX_BUFFERED).into(),
        };
        allowances
            .entry(key)
            .or_insert_with(|| new().into())
            .clone()
    }

    /// Hangs up on a member whose stream ended in a way that no honest one would cause.
    fn judge(&self, connection: &Connection, member: Member, error: &StreamError) {
        match error {
            StreamError::Ended | StreamError::Lost(_) => return,
            StreamError::OtherEpoch => Close::OtherEpoch.apply(connection, &error.to_string()),
            _ => Close::Violation.apply(connection, &format!("hung up, because we {error}")),
        }
        self.warn(member, &error.to_string());
    }

    fn warn(&self, member: Member, offence: &str) {
        if self.log.allows(Some(member)) {
            let name = self.shared.roster.borrow().name_of(member);
            tracing::warn!("hung up on {}, which {offence}", mbf::quote(&name));
        }
    }
}
