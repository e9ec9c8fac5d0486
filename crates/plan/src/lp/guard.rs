//! Keeps a backend's panics and nonsense from the caller.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use super::{Backend, Program};

thread_local! {
    static IS_IN_BACKEND: Cell<bool> = const { Cell::new(false) };
}

/// The backend's answer, if it has one finite value for each variable, held within their bounds.
pub(crate) fn ask(backend: &dyn Backend, program: &Program) -> Option<Vec<f64>> {
    silence_backend_panics();
    let was_in_backend = IS_IN_BACKEND.replace(true);
    let answer = panic::catch_unwind(AssertUnwindSafe(|| backend.minimise(program)));
    IS_IN_BACKEND.set(was_in_backend);

    let values = answer.ok().flatten()?;
    let is_sane = values.len() == program.variables.len() && values.iter().all(|v| v.is_finite());
    let bounded = values.iter().zip(&program.variables);
    is_sane.then(|| (bounded.map(|(value, variable)| value.clamp(0.0, variable.at_most))).collect())
}

/// `minilp` panics on a singular basis. Catching that is not enough, since the hook prints first, so
/// this wraps the process's hook in one that passes on every panic but a backend's.
fn silence_backend_panics() {
    static INSTALL: Once = Once::new();
    if std::thread::panicking() {
        return;
    }
    INSTALL.call_once(|| {
        let previous = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            if cfg!(panic = "abort") || !IS_IN_BACKEND.get() {
                previous(panic);
            }
        }));
    });
}
