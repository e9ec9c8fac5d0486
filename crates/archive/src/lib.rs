//! Files as verified erasure-coded fragment files, in folders or object stores.
