//! Keeps a backend's panics and nonsense from the caller.

use std::panic::{self, AssertUnwindSafe};

use super::{Backend, Program};

/// The backend's answer, if it has one finite value for each variable, held within their bounds.
pub(crate) fn ask(backend: &dyn Backend, program: &Program) -> Option<Vec<f64>> {
    let answer = panic::catch_unwind(AssertUnwindSafe(|| backend.minimise(program)));
    let values = answer.ok().flatten()?;
    let is_sane = values.len() == program.variables.len() && values.iter().all(|v| v.is_finite());
    let bounded = values.iter().zip(&program.variables);
    is_sane.then(|| (bounded.map(|(value, variable)| value.clamp(0.0, variable.at_most))).collect())
}
