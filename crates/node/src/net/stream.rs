//! Frames on QUIC streams, and why streams and connections end.

use bytes::Bytes;
use input::Malformed;
use quinn::{Connection, ConnectionError, ReadError, ReadExactError, RecvStream, SendStream};

use super::{Frame, Packet, one_line};

const MAGIC: [u8; 4] = *b"MECN";
const VERSION: u8 = 1;

/// The TLS alerts of a handshake in which a key was refused, as QUIC error codes.
const TLS_ALERTS: std::ops::Range<u64> = 0x100..0x200;

/// Why a stream gave no frame. It prints as what the other side did.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum StreamError {
    #[error("ended the stream")]
    Ended,
    #[error("{0}")]
    Lost(String),
    #[error("sent a frame of {len} bytes, where {limit} are allowed")]
    Oversized { len: usize, limit: usize },
    #[error("sent a malformed frame")]
    Malformed,
    #[error("sent {0}")]
    Forbidden(&'static str),
    #[error("has another policy, layout or set of node keys")]
    OtherEpoch,
}

impl From<Malformed> for StreamError {
    fn from(_: Malformed) -> Self {
        Self::Malformed
    }
}

impl From<ConnectionError> for StreamError {
    fn from(error: ConnectionError) -> Self {
        Self::Lost(match error {
            ConnectionError::ApplicationClosed(close) => {
                one_line(&String::from_utf8_lossy(&close.reason))
            }
            ConnectionError::ConnectionClosed(close)
                if TLS_ALERTS.contains(&close.error_code.into()) =>
            {
                "does not know our key".into()
            }
            ConnectionError::TransportError(error) if TLS_ALERTS.contains(&error.code.into()) => {
                "answered with another key than the cluster file gives".into()
            }
            ConnectionError::TimedOut => "stopped answering".into(),
            ConnectionError::Reset => "restarted".into(),
            other => one_line(&other.to_string()),
        })
    }
}

impl From<ReadExactError> for StreamError {
    fn from(error: ReadExactError) -> Self {
        match error {
            ReadExactError::ReadError(ReadError::ConnectionLost(error)) => error.into(),
            _ => Self::Ended,
        }
    }
}

impl From<quinn::WriteError> for StreamError {
    fn from(error: quinn::WriteError) -> Self {
        match error {
            quinn::WriteError::ConnectionLost(error) => error.into(),
            _ => Self::Ended,
        }
    }
}

/// The application codes with which a connection is closed.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Close {
    Done = 0,
    Violation = 1,
    OtherEpoch = 2,
    TooManyConnections = 3,
    NoMember = 4,
}

impl Close {
    /// Closes a connection. The other side shows `reason` after our name.
    pub(crate) fn apply(self, connection: &Connection, reason: &str) {
        connection.close((self as u32).into(), reason.as_bytes());
    }
}

/// What the opener of a stream sends before its first frame.
pub(crate) fn preamble(epoch: &[u8; 32]) -> Vec<u8> {
    [&MAGIC[..], &[VERSION], epoch].concat()
}

/// Opens a stream with its first frame.
pub(crate) async fn open(
    connection: &Connection,
    epoch: &[u8; 32],
    request: &Frame,
) -> Result<(SendStream, RecvStream), StreamError> {
    let (mut send, recv) = connection.open_bi().await?;
    let mut packet = request.encode();
    packet.head = [&preamble(epoch)[..], &packet.head].concat().into();
    write(&mut send, packet).await?;
    Ok((send, recv))
}

pub(crate) async fn accept_preamble(
    recv: &mut RecvStream,
    epoch: &[u8; 32],
) -> Result<(), StreamError> {
    let expected = preamble(epoch);
    let mut found = vec![0; expected.len()];
    recv.read_exact(&mut found).await?;
    if found[..=MAGIC.len()] != expected[..=MAGIC.len()] {
        return Err(StreamError::Forbidden(
            "a stream of an unknown format or version",
        ));
    }
    (found == expected)
        .then_some(())
        .ok_or(StreamError::OtherEpoch)
}

pub(crate) async fn write(send: &mut SendStream, packet: Packet) -> Result<(), StreamError> {
    Ok(send
        .write_all_chunks(&mut [packet.head, packet.fragment])
        .await?)
}

/// Reads the length of the next frame, and refuses one above `limit` before anything is allocated.
pub(crate) async fn read_len(recv: &mut RecvStream, limit: usize) -> Result<usize, StreamError> {
    let mut len = [0; 4];
    recv.read_exact(&mut len).await?;
    match u32::from_le_bytes(len) as usize {
        len if len > limit => Err(StreamError::Oversized { len, limit }),
        len => Ok(len),
    }
}

pub(crate) async fn read_body(recv: &mut RecvStream, len: usize) -> Result<Frame, StreamError> {
    let mut body = Vec::with_capacity(len);
    while body.len() < len {
        let chunk = recv
            .read_chunk(len - body.len(), true)
            .await
            .map_err(ReadExactError::from)?;
        body.extend_from_slice(&chunk.ok_or(StreamError::Ended)?.bytes);
    }
    Ok(Frame::decode(&Bytes::from(body))?)
}

pub(crate) async fn read_frame(recv: &mut RecvStream, limit: usize) -> Result<Frame, StreamError> {
    let len = read_len(recv, limit).await?;
    read_body(recv, len).await
}
