//! Erasure coding for any trust policy, with the least storage.

#[cfg(feature = "archive")]
pub use archive;
#[cfg(feature = "import")]
pub use import;
#[cfg(feature = "node")]
pub use node;
#[cfg(feature = "sim")]
pub use sim;
pub use {commit, gavid, gf, mbf, mec, plan};
