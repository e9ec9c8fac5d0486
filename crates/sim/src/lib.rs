//! A seeded network with Byzantine nodes that drives the GAVID protocols.
