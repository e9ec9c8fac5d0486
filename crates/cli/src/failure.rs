//! Why a command failed, and the exit code that says so.

use std::fmt::Display;
use std::process::ExitCode;

/// What every command returns.
pub(crate) type Outcome<T = ()> = Result<T, Failure>;

/// The end of a command that did not do its job.
#[derive(Debug)]
pub(crate) struct Failure {
    code: u8,
    message: Option<String>,
}

impl Failure {
    /// Exit code 1: the data is damaged or short of fragments.
    pub(crate) fn damaged(cause: impl Display) -> Self {
        Self::new(1, cause)
    }

    /// Exit code 2: bad usage or input.
    pub(crate) fn usage(cause: impl Display) -> Self {
        Self::new(2, cause)
    }

    /// Exit code 3: an I/O or network failure.
    pub(crate) fn io(cause: impl Display) -> Self {
        Self::new(3, cause)
    }

    /// Exit code 3 with no message: whoever read our output has gone, as `head` does.
    pub(crate) fn closed_pipe() -> Self {
        Self {
            code: 3,
            message: None,
        }
    }

    fn new(code: u8, cause: impl Display) -> Self {
        Self {
            code,
            message: Some(cause.to_string()),
        }
    }

    /// What to tell the user, if anything.
    pub(crate) fn message(&self) -> Option<&str> {
        self.message.as_deref()
    }

    pub(crate) fn exit_code(&self) -> ExitCode {
        ExitCode::from(self.code)
    }
}
