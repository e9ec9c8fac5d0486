//! Counts cases, and reads the files that hold them.

use std::fmt::Display;
use std::path::Path;
use std::process::ExitCode;

use anyhow::{Context, Result, ensure};
use serde::de::DeserializeOwned;

#[derive(Default)]
pub(crate) struct Report {
    passed: usize,
    failed: usize,
}

impl Report {
    /// Runs a suite, which must hold at least one case.
    pub(crate) fn suite(
        &mut self,
        name: &str,
        run: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let before = self.passed + self.failed;
        run(self).with_context(|| format!("in the suite {name}"))?;
        let cases = self.passed + self.failed - before;
        ensure!(cases > 0, "the suite {name} found no cases");
        println!("{name}: {cases} cases");
        Ok(())
    }

    /// Records one case, and prints it if it failed.
    pub(crate) fn case(&mut self, name: impl Display, result: Result<()>) {
        match result {
            Ok(()) => self.passed += 1,
            Err(error) => {
                self.failed += 1;
                println!("FAILED {name}: {error:#}");
            }
        }
    }

    pub(crate) fn finish(self) -> ExitCode {
        println!("{} passed, {} failed", self.passed, self.failed);
        ExitCode::from(u8::from(self.failed > 0))
    }
}

/// The rows of a file with one JSON object a line.
pub(crate) fn json_lines<T: DeserializeOwned>(path: &Path) -> Result<Vec<T>> {
    let place = || format!("in {}", path.display());
    let text = std::fs::read_to_string(path).with_context(place)?;
    let rows = text.lines().map(serde_json::from_str);
    rows.collect::<Result<_, _>>().with_context(place)
}
