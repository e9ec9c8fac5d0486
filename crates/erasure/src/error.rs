//! The errors of the steps from a policy to fragments and back, as one type.

/// Which step failed, and why.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The text is no policy.
    #[error(transparent)]
    Policy(#[from] mbf::ParseError),
    /// A threshold and a list of stakes make no policy.
    #[error(transparent)]
    Stakes(mbf::Error),
    /// A list of stakes names a node twice.
    #[error("the list of stakes names {} twice", mbf::quote(.name))]
    #[non_exhaustive]
    RepeatedName {
        /// The name.
        name: String,
    },
    /// The policy cannot be planned.
    #[error(transparent)]
    Plan(#[from] plan::Error),
    /// The plan cannot be coded.
    #[error(transparent)]
    Layout(#[from] mec::Error),
    /// Shares fail their check or do not give the data back.
    #[error(transparent)]
    Shard(#[from] shard::Error),
    /// Fragments cannot be written or do not give the data back.
    #[error(transparent)]
    Archive(#[from] archive::Error),
}
