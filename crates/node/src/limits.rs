//! What a cluster may be, and what one member can make a node hold.

/// The most nodes in a cluster. Each keeps two connections with every other.
pub const MAX_NODES: usize = 256;

/// The most stripes in a file: 1 TiB of it at the usual stripe size of 4 MiB.
pub const MAX_STRIPES: u64 = 1 << 18;

/// The most bytes in all the fragments of one stripe.
pub const MAX_CODED_STRIPE: usize = 64 << 20;

/// The longest cluster file or config, in bytes.
pub const MAX_CONFIG_LEN: u64 = 4 << 20;

/// The most connections that one key may have to a node.
pub const MAX_CONNECTIONS: usize = 64;

/// The most open streams on a connection.
pub const MAX_STREAMS: u32 = 32;

/// The longest frame that may open a stream, in bytes.
pub const MAX_REQUEST_LEN: usize = 1024;

/// The most protocol instances that one member may keep open on a node for one client's uploads.
pub const MAX_OPEN_INSTANCES: usize = 512;

/// The most bytes of one member's frames and answers that a node works on at a time. A single
/// frame that is longer is taken alone.
pub const MAX_BUFFERED: usize = 16 << 20;

/// The bytes that a peer may send on a stream before the node reads them.
pub const STREAM_WINDOW: u32 = 1 << 20;

/// The same for all the streams of a connection together.
pub const RECEIVE_WINDOW: u32 = (MAX_PUTS as u32 + 1) * STREAM_WINDOW;

/// The most puts that one [`Client`](crate::Client) runs at once; more wait their turn. Uploads
/// that wait for a node's buffer can then never fill the window and starve the one that has it.
pub const MAX_PUTS: usize = 4;

/// The most fragments that another node may leave in a node's memory for one client's uploads.
/// Only `gavid-h` leaves any.
pub const MAX_HELD_FRAGMENTS: usize = 8;

/// The most bytes of manifests and fragments that a client may leave in a node's memory.
pub const MAX_HELD_BY_CLIENT: usize = 32 << 20;
