//! Real `mec node` processes on loopback.
