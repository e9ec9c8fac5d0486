//! The errors of the steps from a policy to fragments and back, as one type.

/// Which step failed, and why.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The text is no policy.
    #[error(transparent)]
    Policy(#[from] mbf::ParseError),
    /// The policy cannot be planned.
    #[error(transparent)]
    Plan(#[from] plan::Error),
    /// The plan cannot be coded.
    #[error(transparent)]
    Layout(#[from] mec::Error),
    /// Fragments cannot be written or do not give the data back.
    #[error(transparent)]
    Archive(#[from] archive::Error),
}
