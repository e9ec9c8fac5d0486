//! The command's panic hook.

use std::panic;
use std::path::Path;

/// `minilp` panics on a singular basis, and the planner recovers. Every other panic is printed.
pub(crate) fn hide_the_solvers() {
    let print = panic::take_hook();
    panic::set_hook(Box::new(move |panic| {
        let file = Path::new(panic.location().map_or("", |place| place.file()));
        let package = file.ancestors().nth(2).and_then(Path::file_name);
        if !package.is_some_and(|name| name.as_encoded_bytes().starts_with(b"minilp")) {
            print(panic);
        }
    }));
}

#[cfg(test)]
mod tests {
    use std::panic::catch_unwind;
    use std::process::Command;

    use monotone_erasure::plan::lp::{Backend, Minilp, Program};

    #[test]
    fn only_a_panic_of_the_solver_is_hidden() {
        if std::env::var_os("ALONE").is_some() {
            super::hide_the_solvers();
            let mut program = Program::default();
            let [x, y] = [1.0, 1.0].map(|cost| program.add_variable(cost, f64::INFINITY));
            program.add_row([(x, 1.0)], 2.0);
            program.add_row([(x, -1e200), (y, 1.0)], 1.0);
            assert!(catch_unwind(|| Minilp.minimise(&program)).is_err());
            assert!(catch_unwind(|| panic!("one of ours")).is_err());
            return;
        }
        // The hook belongs to the process, so the test needs one to itself.
        let mut alone = Command::new(std::env::current_exe().unwrap());
        alone
            .args(["--nocapture", "only_a_panic"])
            .env("ALONE", "1");
        let output = alone.output().unwrap();
        let printed = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.success(), "{printed}");
        assert_eq!(printed.matches("panicked").count(), 1, "{printed}");
        assert!(printed.contains("one of ours"), "{printed}");
    }
}
