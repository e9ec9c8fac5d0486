//! A storage cluster: GAVID over QUIC with a durable store, and its client.
