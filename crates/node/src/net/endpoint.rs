//! QUIC endpoints, with the cluster's authentication and bounds.

use std::io;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket};
use std::sync::Arc;
use std::time::Duration;

use quinn::{Connecting, Endpoint, EndpointConfig, TransportConfig};
use quinn_proto::HashedConnectionIdGenerator;

use super::tls;
use crate::limits::{MAX_STREAMS, RECEIVE_WINDOW, STREAM_WINDOW};
use crate::{PublicKey, SecretKey};

const IDLE_TIMEOUT: Duration = Duration::from_secs(12);
const KEEP_ALIVE: Duration = Duration::from_secs(4);
/// The default of most systems drops packets in a burst of one fragment.
const SOCKET_BUFFER: usize = 4 << 20;

/// An endpoint that accepts the keys for which `admits` holds. It needs a tokio runtime.
///
/// # Errors
///
/// If the address cannot be bound.
pub fn listen(
    address: SocketAddr,
    key: &SecretKey,
    admits: impl Fn(&PublicKey) -> bool + Send + Sync + 'static,
) -> io::Result<Endpoint> {
    let mut transport = transport();
    transport.max_concurrent_bidi_streams(MAX_STREAMS.into());
    let mut server = quinn::ServerConfig::with_crypto(Arc::new(tls::server(key, admits)));
    server
        .transport_config(transport.into())
        .max_incoming(1024)
        .incoming_buffer_size(64 << 10)
        .incoming_buffer_size_total(4 << 20);
    bind(address, restartable(key), Some(server))
}

/// An endpoint from which `target` can be dialled, on loopback if the target is.
///
/// # Errors
///
/// If no socket can be had.
pub fn outgoing(target: SocketAddr) -> io::Result<Endpoint> {
    bind(
        (source_for(target), 0).into(),
        EndpointConfig::default(),
        None,
    )
}

pub(super) fn source_for(target: SocketAddr) -> IpAddr {
    match (target.is_ipv4(), target.ip().is_loopback()) {
        (true, true) => Ipv4Addr::LOCALHOST.into(),
        (true, false) => Ipv4Addr::UNSPECIFIED.into(),
        (false, true) => Ipv6Addr::LOCALHOST.into(),
        (false, false) => Ipv6Addr::UNSPECIFIED.into(),
    }
}

/// Starts a handshake with the holder of `server`.
///
/// It can succeed although the server refuses `key`, which shows in the first request.
///
/// # Errors
///
/// If `address` cannot be dialled from `endpoint`.
pub fn dial(
    endpoint: &Endpoint,
    address: SocketAddr,
    key: &SecretKey,
    server: PublicKey,
) -> io::Result<Connecting> {
    let mut transport = transport();
    // We read what we asked for as it comes, so a wide window holds no memory.
    transport
        .max_concurrent_bidi_streams(0u32.into())
        .stream_receive_window((4 * STREAM_WINDOW).into())
        .receive_window((4 * RECEIVE_WINDOW).into())
        .keep_alive_interval(Some(KEEP_ALIVE));
    let mut client = quinn::ClientConfig::new(Arc::new(tls::client(key, server)));
    client.transport_config(transport.into());
    endpoint
        .connect_with(client, address, "mec")
        .map_err(io::Error::other)
}

fn transport() -> TransportConfig {
    let mut transport = TransportConfig::default();
    transport
        .max_concurrent_uni_streams(0u32.into())
        .datagram_receive_buffer_size(None)
        .stream_receive_window(STREAM_WINDOW.into())
        .receive_window(RECEIVE_WINDOW.into())
        .send_window(RECEIVE_WINDOW.into())
        .initial_rtt(Duration::from_millis(100))
        .max_idle_timeout(IDLE_TIMEOUT.try_into().ok());
    transport
}

/// Settings under which a restarted node recognises packets for its former self and resets their
/// connections, so that its peers redial at once and not after a time-out.
fn restartable(key: &SecretKey) -> EndpointConfig {
    let reset_key = blake3::derive_key("monotone-node 1 stateless reset", key.seed());
    let id_key = blake3::derive_key("monotone-node 1 connection ids", key.seed());
    let id_key = u64::from_le_bytes(std::array::from_fn(|i| id_key[i]));
    let reset_key = ring::hmac::Key::new(ring::hmac::HMAC_SHA256, &reset_key);
    let mut config = EndpointConfig::new(Arc::new(reset_key));
    config
        .cid_generator(move || Box::new(HashedConnectionIdGenerator::from_key(id_key)))
        .min_reset_interval(Duration::from_micros(100));
    config
}

fn bind(
    address: SocketAddr,
    config: EndpointConfig,
    server: Option<quinn::ServerConfig>,
) -> io::Result<Endpoint> {
    let socket = UdpSocket::bind(address)?;
    // A system that allows less only makes us slower.
    let options = socket2::SockRef::from(&socket);
    options.set_recv_buffer_size(SOCKET_BUFFER).ok();
    options.set_send_buffer_size(SOCKET_BUFFER).ok();
    Endpoint::new(config, server, socket, Arc::new(quinn::TokioRuntime))
}
