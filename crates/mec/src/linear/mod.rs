//! Linear codes.
