//! Quorum systems.
