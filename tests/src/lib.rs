//! What the end-to-end tests, the conformance runs and the benchmarks share.

#[cfg(feature = "cluster")]
pub mod cluster;

use std::ffi::OsStr;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

use tempfile::TempDir;

/// A [`Sandbox`] for the `mec` that Cargo built for the calling test or benchmark.
#[macro_export]
macro_rules! sandbox {
    () => {
        $crate::Sandbox::new(env!("CARGO_BIN_EXE_mec-under-test"))
    };
}

/// Stellar's policy: 5 of the organisations `a` to `g`, each 2 of its nodes, `a1` to `a3` and so on.
pub const STELLAR: &str = "5 of (2 of (a1, a2, a3), 2 of (b1, b2, b3), 2 of (c1, c2, c3), \
    2 of (d1, d2, d3), 2 of (e1, e2, e3), 2 of (f1, f2, f3), 2 of (g1, g2, g3))";

/// Seeded random bytes.
#[must_use]
pub fn random_bytes(seed: u64, len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    blake3::Hasher::new()
        .update(&seed.to_le_bytes())
        .finalize_xof()
        .fill(&mut bytes);
    bytes
}

/// A temporary folder in which `mec` runs. Its methods panic on failure, as a test should.
#[derive(Debug)]
pub struct Sandbox {
    program: PathBuf,
    folder: TempDir,
}

impl Sandbox {
    /// An empty folder for running `program`.
    pub fn new(program: impl Into<PathBuf>) -> Self {
        Self {
            program: program.into(),
            folder: TempDir::new().expect("a temporary folder"),
        }
    }

    /// The path of `mec`.
    #[must_use]
    pub fn program(&self) -> &Path {
        &self.program
    }

    /// A path inside the folder.
    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.folder.path().join(name)
    }

    /// Writes a file inside the folder.
    pub fn write(&self, name: impl AsRef<Path>, content: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), content).expect("the file is written");
    }

    /// Reads a file inside the folder.
    pub fn read(&self, name: impl AsRef<Path>) -> Vec<u8> {
        std::fs::read(self.path(name)).expect("the file is readable")
    }

    /// `mec` with these arguments, ready to start in the folder.
    pub fn command(&self, args: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Command {
        let mut command = Command::new(&self.program);
        command.args(args).current_dir(self.folder.path());
        command
    }

    /// Runs `mec` with these arguments to its end.
    pub fn run(&self, args: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Run {
        Run::of(&mut self.command(args), b"")
    }
}

/// A finished command.
#[derive(Debug)]
pub struct Run(Output);

impl Run {
    /// Runs `command` to its end with `input` on standard input.
    pub fn of(command: &mut Command, input: &[u8]) -> Self {
        let mut child = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .expect("the command starts");
        let mut stdin = child.stdin.take().expect("standard input is piped");
        std::thread::scope(|scope| {
            // The command may exit before it has read everything.
            scope.spawn(move || stdin.write_all(input).ok());
            Self(child.wait_with_output().expect("the command ends"))
        })
    }

    /// Asserts the exit code.
    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.0.status.code(), Some(code), "{}", self.stderr());
        self
    }

    /// Asserts that standard error holds `text`.
    #[track_caller]
    pub fn says(self, text: &str) -> Self {
        let stderr = self.stderr();
        assert!(stderr.contains(text), "no {text:?} in: {stderr}");
        self
    }

    /// Standard output as it came.
    #[must_use]
    pub fn bytes(&self) -> &[u8] {
        &self.0.stdout
    }

    /// Standard output as text.
    #[must_use]
    pub fn stdout(&self) -> String {
        String::from_utf8_lossy(&self.0.stdout).into_owned()
    }

    /// Standard error as text.
    #[must_use]
    pub fn stderr(&self) -> String {
        String::from_utf8_lossy(&self.0.stderr).into_owned()
    }

    /// Standard output as JSON.
    #[must_use]
    #[track_caller]
    pub fn json(&self) -> serde_json::Value {
        serde_json::from_slice(&self.0.stdout).expect("standard output is JSON")
    }
}

#[cfg(doctest)]
#[doc = include_str!("../../README.md")]
struct Readme;

#[cfg(doctest)]
#[doc = include_str!("../../docs/reed-solomon.md")]
struct ReedSolomonPage;

#[cfg(doctest)]
#[doc = include_str!("../../docs/shards.md")]
struct ShardsPage;
