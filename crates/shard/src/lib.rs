//! Verifiable shards.
