//! Short ways to encode, to do damage, and to look at the result.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use monotone_tests::{Run, Sandbox, random_bytes, sandbox};

pub(crate) const TWO_OF_THREE: &str = "2 of (a, b, c)";
/// The stripe size of [`Files::encode`].
pub(crate) const STRIPE: usize = 4096;

/// The values of `--format`.
pub(crate) const V1: &str = "1";
pub(crate) const V2: &str = "2";
/// A sites file that gives `a`, `b` and `c` the folders `A`, `B` and `C`.
pub(crate) const THREE_SITES: &str = "a = 'A'\nb = 'B'\nc = 'C'\n";

pub(crate) fn in_both_formats(test: impl Fn(&str)) {
    for format in [V1, V2] {
        // Shown only with a failure.
        eprintln!("in format {format}:");
        test(format);
    }
}

/// A sandbox whose fragments are in `out`.
pub(crate) trait Files {
    /// Runs `mec` with arguments that hold no spaces.
    fn mec(&self, args: &str) -> Run;
    /// Encodes `data` as the file `name` in small stripes, and gives the id.
    fn encode(&self, name: &str, data: &[u8], policy: &str, more: &str) -> String;
    /// As [`Files::encode`], in the given format.
    #[track_caller]
    fn encode_in(&self, format: &str, name: &str, data: &[u8], policy: &str, more: &str) -> String {
        self.encode(name, data, policy, &format!("--format {format} {more}"))
    }
    /// Runs `mec encode` with a policy and with arguments that hold no spaces.
    fn try_encode(&self, policy: &str, args: &str) -> Run;
    /// Asserts that `mec` exits with `code`, and that no file has changed.
    #[track_caller]
    fn refuses(&self, args: &str, code: i32) -> Run {
        let before = self.tree("");
        let run = self.mec(args).exits(code);
        assert!(self.tree("") == before, "{args} has changed a file");
        run
    }
    /// Asserts that `mec decode` with these arguments gives `data`.
    fn decodes(&self, args: &str, data: &[u8]) -> Run;
    /// Writes a file, and makes its folders.
    fn put(&self, path: &str, content: impl AsRef<[u8]>);
    fn edit(&self, path: &str, change: impl FnOnce(&mut Vec<u8>));
    /// Flips a bit in the fragment of one stripe, in format 1.
    fn hurt(&self, path: &str, stripe: usize);
    /// Flips a bit in the middle of a file.
    fn flip(&self, path: &str) {
        self.edit(path, |bytes| {
            let middle = bytes.len() / 2;
            bytes[middle] ^= 1;
        });
    }
    /// Zeroes most of one record in a fragment file of [`encoded_long`], and none of the others.
    fn wipe(&self, path: &str, stripe: usize) {
        self.edit(path, |bytes| {
            let record = bytes.len() / LONG_STRIPES;
            bytes[stripe * record..][record / 5..record * 4 / 5].fill(0);
        });
    }
    fn rename(&self, from: &str, to: &str) {
        self.copy(from, to);
        self.remove(from);
    }
    /// Copies the fragment files of `f` at these nodes from one folder to another.
    fn copy_nodes(&self, from: &str, to: &str, nodes: &[&str]) {
        for node in nodes {
            self.copy(
                &format!("{from}/{node}/f.mec"),
                &format!("{to}/{node}/f.mec"),
            );
        }
    }
    fn copy(&self, from: &str, to: &str);
    fn remove(&self, path: &str);
    /// Every file below a folder, hidden ones too, with its content.
    fn tree(&self, folder: &str) -> BTreeMap<PathBuf, Vec<u8>>;
    /// `mec` under a limit of the shell's, such as `-n 32`.
    fn limited(&self, limit: &str, args: &[&str]) -> Run {
        self.after(&format!("ulimit {limit}"), args)
    }
    /// `mec` in a shell that has first run `setup`.
    fn after(&self, setup: &str, args: &[&str]) -> Run;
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

    fn try_encode(&self, policy: &str, args: &str) -> Run {
        self.run(
            ["encode", "--policy", policy]
                .into_iter()
                .chain(args.split_whitespace()),
        )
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

    fn after(&self, setup: &str, args: &[&str]) -> Run {
        let mut shell = Command::new("sh");
        shell
            .arg("-c")
            .arg(format!("{setup} && exec \"$0\" \"$@\""));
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

/// Where the record of a stripe starts in a sound fragment file of format 1.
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
    if file[8] == 2 {
        // The table is the last stream, and its first block has the offset 0.
        let starts_stream = |head: &[u8]| {
            head.starts_with(b"\xb2MEC") && u64::from_le_bytes(head[8..].try_into().unwrap()) < 4096
        };
        return file.truncate(file.windows(16).rposition(starts_stream).unwrap());
    }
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

/// As [`encoded`], in the given format.
pub(crate) fn encoded_in(format: &str, policy: &str) -> (Sandbox, Vec<u8>) {
    let (sandbox, data) = (sandbox!(), random_bytes(1, 10 * STRIPE - 77));
    sandbox.encode_in(format, "f", &data, policy, "");
    (sandbox, data)
}

/// The stripe size of [`encoded_long`], at which a record fills many sectors.
pub(crate) const LONG_STRIPE: usize = 128 << 10;
const LONG_STRIPES: usize = 6;

/// A sandbox with the file `f`, of six long stripes less a little, in `out` under [`TWO_OF_THREE`].
pub(crate) fn encoded_long(format: &str) -> (Sandbox, Vec<u8>) {
    let (sandbox, data) = (sandbox!(), random_bytes(1, LONG_STRIPES * LONG_STRIPE - 77));
    sandbox.write("f", &data);
    let args = format!("f -o out --format {format} --stripe-size {LONG_STRIPE}");
    sandbox.try_encode(TWO_OF_THREE, &args).exits(0);
    (sandbox, data)
}

/// The fragment file of `f` at a node.
pub(crate) fn at(node: &str) -> String {
    format!("out/{node}/f.mec")
}
