//! Access sets.
