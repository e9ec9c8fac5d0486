//! Verifiable dispersal, retrieval and broadcast for any quorum system, without I/O.
