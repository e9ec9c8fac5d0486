//! Finds the least storage that honours a trust policy, and proves it.
