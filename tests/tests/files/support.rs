//! Short ways to encode, to do damage, and to look at the result.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use monotone_tests::{Run, Sandbox, random_bytes, sandbox};

pub(crate) const TWO_OF_THREE: &str = "2 of (a, b, c)";
/// The stripe size of [`Files::encode`].
pub(crate) const STRIPE: usize = 4096;

/// A sandbox whose fragments are in `out`.
pub(crate) trait Files {
    /// Runs `mec` with arguments that hold no spaces.
    fn mec(&self, args: &str) -> Run;
    /// Encodes `data` as the file `name` in small stripes, and gives the id.
    fn encode(&self, name: &str, data: &[u8], policy: &str, more: &str) -> String;
    /// Asserts that `mec decode` with these arguments gives `data`.
    fn decodes(&self, args: &str, data: &[u8]) -> Run;
    /// Writes a file, and makes its folders.
    fn put(&self, path: &str, content: impl AsRef<[u8]>);
    fn edit(&self, path: &str, change: impl FnOnce(&mut Vec<u8>));
    /// Flips a bit in the fragment of one stripe.
    fn hurt(&self, path: &str, stripe: usize);
    fn copy(&self, from: &str, to: &str);
    fn remove(&self, path: &str);
    /// Every file below a folder, hidden ones too, with its content.
    fn tree(&self, folder: &str) -> BTreeMap<PathBuf, Vec<u8>>;
    /// `mec` under a limit of the shell's, such as `-n 32`.
    fn limited(&self, limit: &str, args: &[&str]) -> Run;
}

impl Files for Sandbox {
    fn mec(&self, args: &str) -> Run {
        self.run(args.split_whitespace())
    }

    #[track_caller]
    fn encode(&self, name: &str, data: &[u8], policy: &str, more: &str) -> String {
        self.write(name, data);
        let target = if more.contains("-o ") || more.contains("--sites") {
            ""
        } else {
            "-o out"
        };
        let flags = format!("--stripe-size {STRIPE} {target} {more}");
        let args = ["encode", name, "--policy", policy]
            .into_iter()
            .chain(flags.split_whitespace());
        let id = self.run(args).exits(0).stdout();
        assert_eq!(id, format!("{}\n", blake3::hash(data)));
        id.trim().to_owned()
    }

    #[track_caller]
    fn decodes(&self, args: &str, data: &[u8]) -> Run {
        let run = self.mec(&format!("decode {args} -o -")).exits(0);
        assert!(run.bytes() == data, "wrong bytes from decode {args}");
        run
    }

    fn edit(&self, path: &str, change: impl FnOnce(&mut Vec<u8>)) {
        let mut bytes = self.read(path);
        change(&mut bytes);
        self.write(path, bytes);
    }

    fn hurt(&self, path: &str, stripe: usize) {
        self.edit(path, |bytes| {
            let offset = record_offset(bytes, stripe);
            bytes[offset + 64] ^= 1;
        });
    }

    fn copy(&self, from: &str, to: &str) {
        self.put(to, self.read(from));
    }

    fn put(&self, path: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(path).parent().unwrap()).unwrap();
        self.write(path, content);
    }

    fn remove(&self, path: &str) {
        let path = self.path(path);
        fs::remove_file(&path)
            .or_else(|_| fs::remove_dir_all(&path))
            .unwrap();
    }

    fn tree(&self, folder: &str) -> BTreeMap<PathBuf, Vec<u8>> {
        let root = self.path(folder);
        let entry = |path: PathBuf| {
            (
                path.strip_prefix(&root).unwrap().to_owned(),
                fs::read(path).unwrap(),
            )
        };
        files_below(&root).into_iter().map(entry).collect()
    }

    fn limited(&self, limit: &str, args: &[&str]) -> Run {
        let mut shell = Command::new("sh");
        shell
            .arg("-c")
            .arg(format!("ulimit {limit} && exec \"$0\" \"$@\""));
        Run::of(
            shell
                .arg(self.program())
                .args(args)
                .current_dir(self.path("")),
            b"",
        )
    }
}

pub(crate) fn files_below(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder)
        .into_iter()
        .flatten()
        .map(|entry| entry.unwrap().path());
    paths
        .flat_map(|path| {
            if path.is_dir() {
                files_below(&path)
            } else {
                vec![path]
            }
        })
        .collect()
}

/// Where the record of a stripe starts in a sound fragment file.
pub(crate) fn record_offset(file: &[u8], stripe: usize) -> usize {
    let starts = file
        .windows(8)
        .enumerate()
        .filter(|(_, magic)| magic == b"MEC-RCRD");
    starts
        .map(|(offset, _)| offset)
        .nth(stripe)
        .expect("the stripe exists")
}

/// Cuts a fragment file off after its last record.
pub(crate) fn cut_trailer(file: &mut Vec<u8>) {
    const SEAL: usize = 94;
    let manifest_offset =
        u64::from_le_bytes(file[file.len() - SEAL + 14..][..8].try_into().unwrap());
    file.truncate(manifest_offset as usize - SEAL);
}

/// A sandbox with the file `f`, of ten stripes less a little, encoded into `out`.
pub(crate) fn encoded(policy: &str) -> (Sandbox, Vec<u8>) {
    let (sandbox, data) = (sandbox!(), random_bytes(1, 10 * STRIPE - 77));
    sandbox.encode("f", &data, policy, "");
    (sandbox, data)
}

/// The fragment file of `f` at a node.
pub(crate) fn at(node: &str) -> String {
    format!("out/{node}/f.mec")
}
