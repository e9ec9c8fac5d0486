//! Full disks, signals, closed pipes and inputs that change.

use std::fs::File;
use std::io::{Read, Write};
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};

use monotone_tests::{Sandbox, random_bytes, sandbox};
use rustix::process::{Pid, Signal, kill_process};

use crate::support::{Files, TWO_OF_THREE, encoded, encoded_in, in_both_formats};

/// An encode of standard input over `out`, which has written some stripes and waits for more.
fn halfway(sandbox: &Sandbox) -> Child {
    let args = [
        "encode",
        "-",
        "--name",
        "f",
        "-p",
        "2 of (a, b, c, new)",
        "--stripe-size",
        "4K",
        "-o",
        "out",
        "--force",
    ];
    let mut child = sandbox.command(args).stdin(Stdio::piped()).spawn().unwrap();
    // Far more than a pipe holds, so the command has read most of it.
    child
        .stdin
        .as_mut()
        .unwrap()
        .write_all(&random_bytes(2, 2 << 20))
        .unwrap();
    child
}

#[test]
fn a_signal_leaves_the_old_fragments_and_nothing_else() {
    for signal in [Signal::INT, Signal::TERM] {
        let (sandbox, _) = encoded(TWO_OF_THREE);
        let before = sandbox.tree("out");
        let mut child = halfway(&sandbox);
        let _open_pipe = child.stdin.take();
        kill_process(Pid::from_child(&child), signal).unwrap();
        assert_eq!(child.wait().unwrap().signal(), Some(signal.as_raw()));
        assert!(sandbox.tree("out") == before && !sandbox.path("out/new").exists());
    }
}

/// Sends SIGHUP to an encode that `env` has started with this flag, halfway through its input.
#[cfg(target_os = "linux")]
fn hung_up(sandbox: &Sandbox, disposition: &str, input: &[u8]) -> Child {
    let mut child = std::process::Command::new("env")
        .arg(disposition)
        .arg(sandbox.program())
        .args(["encode", "-", "-p", TWO_OF_THREE, "-o", "out"])
        .current_dir(sandbox.path(""))
        .stdin(Stdio::piped())
        .stdout(Stdio::null())
        .spawn()
        .unwrap();
    child.stdin.as_mut().unwrap().write_all(input).unwrap();
    kill_process(Pid::from_child(&child), Signal::HUP).unwrap();
    child
}

#[cfg(target_os = "linux")]
#[test]
fn a_hang_up_cleans_up_unless_it_is_ignored_as_under_nohup() {
    let (sandbox, data) = (sandbox!(), random_bytes(2, 2 << 20));
    let mut child = hung_up(&sandbox, "--default-signal=HUP", &data);
    let _open_pipe = child.stdin.take();
    assert_eq!(child.wait().unwrap().signal(), Some(Signal::HUP.as_raw()));
    assert!(!sandbox.path("out").exists());

    let mut child = hung_up(&sandbox, "--ignore-signal=HUP", &data);
    child.stdin.as_mut().unwrap().write_all(&data).unwrap();
    assert!(child.wait().unwrap().success());
    sandbox.decodes("out", &data.repeat(2));
}

#[test]
fn after_a_kill_no_partial_file_looks_finished() {
    in_both_formats(|format| {
        let (sandbox, data) = encoded_in(format, TWO_OF_THREE);
        let mut child = halfway(&sandbox);
        child.kill().unwrap();
        child.wait().unwrap();
        assert!(!sandbox.path("out/new/f.mec").exists());
        sandbox
            .decodes("out", &data)
            .says("is from a job that has not finished");
        sandbox.mec("verify out").exits(0);
    });
}

#[test]
fn a_full_disk_leaves_old_fragments_and_an_old_output_whole() {
    in_both_formats(|format| {
        let (sandbox, _) = encoded_in(format, TWO_OF_THREE);
        sandbox.write("f", random_bytes(3, 100_000));
        sandbox.write("back", "precious");
        sandbox.remove("out/c");
        let before = sandbox.tree("");
        let full = |args: &[&str]| sandbox.limited("-f 16", args).exits(3).says("cannot write");
        full(&[
            "encode",
            "f",
            "-p",
            TWO_OF_THREE,
            "-o",
            "out",
            "--force",
            "--format",
            format,
        ])
        .says("nothing was stored");
        full(&["decode", "out", "-o", "back", "--force"]);
        full(&["repair", "out"]);
        assert!(sandbox.tree("") == before);
    });
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_device_is_a_failure() {
    let (sandbox, _) = encoded(TWO_OF_THREE);
    sandbox
        .mec("decode out -o /dev/full")
        .exits(3)
        .says("No space left");
}

#[test]
fn a_reader_that_leaves_early_ends_the_decode_quietly() {
    let sandbox = sandbox!();
    sandbox.encode("f", &random_bytes(4, 2 << 20), TWO_OF_THREE, "");
    let mut command = sandbox.command(["decode", "out", "-o", "-"]);
    let mut child = command
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    child
        .stdout
        .take()
        .unwrap()
        .read_exact(&mut [0; 10])
        .unwrap();
    let end = child.wait_with_output().unwrap();
    assert_eq!((end.status.code(), end.stderr), (Some(3), Vec::new()));
}

#[test]
fn an_input_that_changes_is_not_stored() {
    let (sandbox, _) = encoded(TWO_OF_THREE);
    let before = sandbox.tree("out");
    // So long that the encode cannot end before the writer has had a turn; sparse, so it costs nothing.
    let mut input = File::create(sandbox.path("f")).unwrap();
    input.set_len(4 << 30).unwrap();
    let is_over = AtomicBool::new(false);
    let run = std::thread::scope(|scope| {
        scope.spawn(|| {
            while !is_over.load(Ordering::Relaxed) {
                input.write_all(b"x").unwrap();
                std::thread::sleep(std::time::Duration::from_millis(2));
            }
        });
        let run = sandbox.run(["encode", "f", "-p", TWO_OF_THREE, "-o", "out", "--force"]);
        is_over.store(true, Ordering::Relaxed);
        run
    });
    run.exits(3).says("changed while it was being read");
    assert!(sandbox.tree("out") == before);
}

#[test]
fn encodes_that_race_leave_one_whole_version() {
    in_both_formats(|format| {
        let sandbox = sandbox!();
        let encode = |version: &'static str| {
            sandbox.write(version, version);
            let run = sandbox.try_encode(
                "all of (a, b, c)",
                &format!("{version} --name f -f -o out --format {format}"),
            );
            if run.bytes().is_empty() {
                run.exits(3).says("another job has changed it");
                return None;
            }
            run.exits(0);
            Some(version.to_owned())
        };
        let winners: Vec<_> = std::thread::scope(|scope| {
            let jobs = ["w", "x", "y", "z"].map(|version| scope.spawn(move || encode(version)));
            jobs.into_iter()
                .filter_map(|job| job.join().unwrap())
                .collect()
        });
        sandbox.mec("verify out").exits(0);
        assert!(winners.contains(&sandbox.mec("decode out -o -").exits(0).stdout()));
        assert_eq!(sandbox.tree("out").len(), 3);
    });
}

#[test]
fn an_encode_that_is_overtaken_changes_nothing() {
    let (sandbox, _) = encoded(TWO_OF_THREE);
    let mut slow = halfway(&sandbox);
    sandbox.encode("f", b"quick", TWO_OF_THREE, "--force");
    assert_eq!(slow.wait().unwrap().code(), Some(3));
    assert_eq!(sandbox.decodes("out", b"quick").stderr(), "");
    assert_eq!(sandbox.tree("out").len(), 3);
}
