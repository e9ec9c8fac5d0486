//! Merkle and hash-vector commitments to erasure-coded fragments.
