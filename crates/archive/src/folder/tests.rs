use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use store::Cleanup;
use tar::{EntryType, Header};
use tempfile::tempdir;

use super::{Unpacking, pack, padding, paths};
use crate::Error;

const TRAILER: [u8; 1024] = [0; 1024];

fn header(flag: u8, name: &str, link: &str, mode: u32, len: u64) -> Vec<u8> {
    let mut header = Header::new_gnu();
    header.as_old_mut().name[..name.len()].copy_from_slice(name.as_bytes());
    header.set_link_name_literal(link).unwrap();
    header.set_entry_type(EntryType::new(flag));
    header.set_mode(mode);
    header.set_size(len);
    header.set_cksum();
    header.as_bytes().to_vec()
}

fn entry(flag: u8, name: &str, mode: u32, contents: &str) -> Vec<u8> {
    let len = contents.len() as u64;
    let zeros = vec![0; padding(len) as usize];
    [header(flag, name, "", mode, len), contents.into(), zeros].concat()
}

fn file(name: &str, contents: &str) -> Vec<u8> {
    entry(b'0', name, 0o644, contents)
}

fn folder(name: &str, mode: u32) -> Vec<u8> {
    entry(b'5', name, mode, "")
}

fn hard_link(name: &str, original: &str) -> Vec<u8> {
    header(b'1', name, original, 0o644, 0)
}

fn pax(records: &[&str]) -> Vec<u8> {
    let line = |record| format!("{:06} {record}\n", str::len(record) + 8);
    let lines: String = records.iter().copied().map(line).collect();
    entry(b'x', "pax", 0, &lines)
}

fn stream(entries: &[Vec<u8>]) -> Vec<u8> {
    [&entries.concat()[..], &TRAILER].concat()
}

fn packed(folder: &Path) -> Vec<u8> {
    let mut bytes = Vec::new();
    pack(folder, &mut bytes, &mut Vec::new()).unwrap();
    bytes
}

fn unpack(bytes: &[u8], target: &Path, overwrite: bool) -> Result<(), Error> {
    let mut unpacking = Unpacking::start(target, overwrite, &Cleanup::new())?;
    unpacking.read(bytes)?;
    unpacking.finish()
}

fn names(folder: &Path) -> Vec<String> {
    let name = |child: io::Result<fs::DirEntry>| child.unwrap().file_name().display().to_string();
    let mut names: Vec<_> = fs::read_dir(folder).unwrap().map(name).collect();
    names.sort();
    names
}

fn text(path: PathBuf) -> String {
    fs::read_to_string(path).unwrap()
}

#[track_caller]
fn assert_input(result: Result<(), Error>, part: &str) {
    match result {
        Err(Error::Input(why)) if why.contains(part) => {}
        other => panic!("expected \"{part}\", got {other:?}"),
    }
}

#[track_caller]
fn assert_refused(bytes: &[u8], part: &str) {
    let scratch = tempdir().unwrap();
    assert_input(unpack(bytes, &scratch.path().join("a/b"), false), part);
    assert!(names(scratch.path()).is_empty());
}

/// An output that hands each write to a function.
struct Watched<F>(F);

impl<F: FnMut(&[u8]) -> io::Result<()>> Write for Watched<F> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0(bytes).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[test]
fn entries_are_sorted_and_follow_the_folder_itself() {
    let source = tempdir().unwrap();
    fs::create_dir(source.path().join("b")).unwrap();
    for name in ["c", "b/z", "a", "b/y"] {
        fs::write(source.path().join(name), name).unwrap();
    }
    let bytes = packed(source.path());
    let mut archive = tar::Archive::new(&bytes[..]);
    let listed = (archive.entries().unwrap()).map(|entry| entry.unwrap().path_bytes().into_owned());
    assert!(listed.eq(["./", "a", "b/", "b/y", "b/z", "c"].map(str::as_bytes)));
    assert_eq!(bytes, packed(source.path()));
}

#[test]
fn a_file_that_changes_is_named_and_the_stream_gets_no_trailer() {
    let source = tempdir().unwrap();
    let path = source.path().join("busy");
    fs::write(&path, vec![1; 1 << 20]).unwrap();
    let mut bytes = Vec::new();
    let output = Watched(|piece: &[u8]| {
        bytes.extend_from_slice(piece);
        File::options().append(true).open(&path)?.write_all(&[1])
    });
    let error = pack(source.path(), output, &mut Vec::new()).unwrap_err();
    assert!(error.to_string().contains("busy: it changed"), "{error}");
    assert_eq!(bytes.last(), Some(&1));
    assert_refused(&bytes, "cut short");
}

#[test]
fn packing_tells_a_bad_folder_from_a_bad_output() {
    let source = tempdir().unwrap();
    let full = Watched(|_: &[u8]| Err(io::Error::other("full")));
    let error = pack(source.path(), full, &mut Vec::new()).unwrap_err();
    assert_eq!(error.to_string(), "cannot write the output: full");
    let error = pack(&source.path().join("gone"), io::sink(), &mut Vec::new()).unwrap_err();
    assert!(matches!(error, Error::Io { action: "read", place, .. } if place.ends_with("gone")));
}

#[test]
fn paths_that_leave_the_folder_are_refused() {
    for name in ["../x", "a/../../x", "a/..", ""] {
        assert_refused(&stream(&[file(name, "x")]), &format!("\"{name}\""));
    }
    let outside = tempdir().unwrap();
    let absolute = format!("path={}/x", outside.path().display());
    assert_refused(&stream(&[pax(&[&absolute]), file("x", "")]), "its path");
    assert!(names(outside.path()).is_empty());
    let long = entry(b'L', "long", 0, "../\x1b[2J\0");
    assert_refused(&stream(&[long, file("x", "")]), r"../\u{1b}[2J");
    assert_refused(&stream(&[pax(&["path=a\0b"]), file("x", "")]), "allowed");
    for original in ["../x", "/x", "missing", "."] {
        assert_refused(&stream(&[hard_link("h", original)]), "\"h\": it is a hard");
    }
}

#[test]
fn windows_gets_only_plain_names() {
    for name in [r"..\x", "C:", "a:b", ".. ", "a.", "nul", "Com1.txt", "LPT²"] {
        assert!(!paths::suits_windows(name.as_bytes()), "{name}");
    }
    for name in ["common", "null.txt", ".git", "a b"] {
        assert!(paths::suits_windows(name.as_bytes()), "{name}");
    }
}

#[test]
fn a_later_entry_replaces_a_file_but_no_folder() {
    let target = tempdir().unwrap();
    let (old, new) = (file("a", "old"), file("./a", "new"));
    let bytes = stream(&[old, hard_link("b", "a"), new, hard_link("a", "./a")]);
    unpack(&bytes, target.path(), false).unwrap();
    assert_eq!(text(target.path().join("a")), "new");
    assert_eq!(text(target.path().join("b")), "old");
    assert_refused(
        &stream(&[file("a/b", ""), file("a", "")]),
        "replace a folder",
    );
    assert_refused(&stream(&[file(".", "x")]), "replace a folder");
    assert_refused(&stream(&[file("a", ""), file("a/b", "")]), "is a file");
}

#[test]
fn other_data_is_no_tar_stream() {
    let image = [&TRAILER[..], b"a disk"].concat();
    for bytes in [&b""[..], b"dear diary", &[b'x'; 5000], &image] {
        assert_refused(bytes, "no tar stream");
    }
    let scratch = tempdir().unwrap();
    unpack(&TRAILER, &scratch.path().join("empty"), false).unwrap();
    assert_eq!(names(scratch.path()), ["empty"]);
}

#[test]
fn a_flawed_stream_is_refused_at_its_place() {
    let mut bytes = stream(&[file("a", "x"), file("b", "y")]);
    for len in [512, 513, 1024, 1100, 2048] {
        assert_refused(&bytes[..len], &format!("cut short at byte {len}"));
    }
    bytes[1024] = b'c';
    assert_refused(&bytes, "at byte 1024: a header has the wrong checksum");
    assert_refused(&stream(&[pax(&["path=a"])]), "has no entry");
    assert_refused(&stream(&[entry(b'M', "a", 0, "")]), "type 'M'");
    assert_refused(&header(b'0', "a", "", 0, u64::MAX), "cut short");
    for records in ["0 a=b\n", "99 a=b\n", "5 ab\n", "9 size=x\n"] {
        assert_refused(&entry(b'x', "pax", 0, records), "pax record");
    }
    for map in ["0,2", "9,1", "0", "1,1,0,0", "18446744073709551615,1"] {
        let records = pax(&["GNU.sparse.size=5", &format!("GNU.sparse.map={map}")]);
        assert_refused(&stream(&[records, file("a", "x")]), "sparse");
    }
}

#[test]
fn records_take_bounded_memory() {
    for flag in [b'L', b'K', b'x'] {
        assert_refused(&header(flag, "huge", "", 0, 1 << 60), "8 MiB");
    }
    let mebibyte = entry(b'L', "long", 0, &"a".repeat(1 << 20));
    assert_refused(&mebibyte.repeat(9), "8 MiB");
    assert_refused(&stream(&[mebibyte, file("a", "")]), "a…a");
    let records = pax(&["GNU.sparse.major=1", "GNU.sparse.realsize=1"]);
    assert_refused(&stream(&[records, file("a", "99999999999\n")]), "sparse");
}

#[test]
fn pax_records_may_hold_newlines() {
    let target = tempdir().unwrap();
    let records = pax(&["comment=a\n9 path=x\n", "path=b", "size=2"]);
    let mut contents = file("a", "hi");
    contents[..512].copy_from_slice(&file("a", ""));
    unpack(&stream(&[records, contents]), target.path(), false).unwrap();
    assert_eq!(text(target.path().join("b")), "hi");
}

#[test]
fn devices_and_pipes_are_passed_over_and_the_input_is_drained() {
    let target = tempdir().unwrap();
    let (device, pipe) = (
        entry(b'3', "tty", 0o666, ""),
        entry(b'6', "pipe", 0o666, ""),
    );
    let bytes = stream(&[device, pipe, hard_link("too", "pipe"), file("a", "")]);
    let mut input = bytes.chain(io::repeat(7).take(1 << 20));
    let mut unpacking = Unpacking::start(target.path(), false, &Cleanup::new()).unwrap();
    unpacking.read(&mut input).unwrap();
    assert_eq!(input.read(&mut [0]).unwrap(), 0);
    assert_eq!(unpacking.skipped(), ["pipe", "too", "tty"].map(Path::new));
    unpacking.finish().unwrap();
    assert_eq!(names(target.path()), ["a"]);
}

#[test]
fn unfinished_work_leaves_nothing() {
    let bytes = stream(&[folder("./", 0o555), folder("a", 0), file("a/b", "")]);
    let scratch = tempdir().unwrap();
    for target in [scratch.path(), &scratch.path().join("x/y")] {
        for ending in ["drop", "signal", "flaw"] {
            let cleanup = Cleanup::new();
            let mut unpacking = Unpacking::start(target, false, &cleanup).unwrap();
            unpacking.read(&bytes[..]).unwrap();
            match ending {
                "drop" => drop(unpacking),
                "signal" => {
                    cleanup.run();
                    assert!(names(scratch.path()).is_empty());
                    let error = unpacking.finish().unwrap_err();
                    assert!(error.to_string().contains("interrupted"), "{error}");
                }
                _ => {
                    unpacking.read(&bytes[..600]).unwrap_err();
                    unpacking.finish().unwrap_err();
                }
            }
            assert!(names(scratch.path()).is_empty());
        }
    }
}

#[test]
fn a_signal_amid_the_stream_leaves_nothing() {
    let (scratch, cleanup) = (tempdir().unwrap(), Cleanup::new());
    let mut unpacking = Unpacking::start(scratch.path(), false, &cleanup).unwrap();
    let (input, mut output) = io::pipe().unwrap();
    let reader = std::thread::spawn(move || unpacking.read(input).map(|()| unpacking));
    for number in 0.. {
        if number == 1000 {
            cleanup.run();
            assert!(names(scratch.path()).is_empty());
        }
        if output
            .write_all(&file(&format!("{number}/a"), "x"))
            .is_err()
        {
            break;
        }
    }
    let error = reader.join().unwrap().unwrap_err();
    assert!(error.to_string().contains("interrupted"), "{error}");
    assert!(names(scratch.path()).is_empty());
}

#[test]
fn the_target_is_missing_or_empty() {
    let scratch = tempdir().unwrap();
    let at = |path| scratch.path().join(path);
    let bytes = stream(&[folder("lost+found", 0o700), file("a", "x")]);
    fs::create_dir_all(at("disk/lost+found")).unwrap();
    fs::create_dir_all(at("killed/.0123.mec-part")).unwrap();
    for target in ["x/y/z/", "new/.", "disk", "killed"] {
        unpack(&bytes, &at(target), false).unwrap();
        assert_eq!(text(at(target).join("a")), "x");
        let again = Unpacking::start(&at(target), false, &Cleanup::new());
        assert!(matches!(again, Err(Error::Exists(_))));
    }
    assert_eq!(names(scratch.path()), ["disk", "killed", "new", "x"]);
    for target in ["disk/a", "disk/a/b/c"] {
        assert_input(unpack(&bytes, &at(target), true), "a is not a folder");
    }
    assert_input(unpack(&bytes, Path::new(""), true), "empty");
}

#[test]
fn what_appears_meanwhile_is_not_overwritten() {
    let scratch = tempdir().unwrap();
    let target = scratch.path().join("out");
    let mut unpacking = Unpacking::start(&target, false, &Cleanup::new()).unwrap();
    unpacking.read(&stream(&[file("a", "new")])[..]).unwrap();
    unpack(&stream(&[file("a", "other")]), &target, false).unwrap();
    assert!(matches!(unpacking.finish(), Err(Error::Exists(_))));
    assert_eq!(text(target.join("a")), "other");
}

#[test]
fn a_merge_replaces_files_or_changes_nothing() {
    let target = tempdir().unwrap();
    let at = |path| target.path().join(path);
    let old = ["d/kept", "d/same", "notes.mec"].map(|name| file(name, "old"));
    unpack(&stream(&old), target.path(), false).unwrap();
    fs::write(at("d/x.mec"), "MEC-FRAG and more").unwrap();
    let before = names(target.path());
    let new = ["d/same", "e/new", "notes.mec"].map(|name| file(name, "new"));
    fs::create_dir(at("d/sub")).unwrap();
    for (clash, why) in [
        ("d/sub", "it is a folder"),
        ("d/kept/a", "it is a file"),
        ("d/x.mec", "it is a fragment file"),
    ] {
        let bytes = stream(&[new.concat(), file(clash, "")]);
        assert_input(unpack(&bytes, target.path(), true), why);
        assert_eq!(names(target.path()), before);
        assert_eq!(text(at("notes.mec")) + &text(at("d/same")), "oldold");
    }
    unpack(&stream(&new), target.path(), true).unwrap();
    let texts = ["d/kept", "d/same", "e/new", "notes.mec"].map(|name| text(at(name)));
    assert_eq!(texts, ["old", "new", "new", "new"]);
}

#[cfg(unix)]
mod unix {
    use std::collections::BTreeMap;
    use std::ffi::OsStr;
    use std::os::unix::ffi::OsStrExt;
    use std::os::unix::fs::{FileExt, MetadataExt, PermissionsExt, symlink};
    use std::process::Command;
    use std::time::{Duration, UNIX_EPOCH};

    use super::*;
    use crate::folder::blocks::Blocks;
    use crate::folder::entries::{Entry, Kind};

    fn link(name: &str, target: &Path) -> Vec<u8> {
        let target = format!("linkpath={}", target.display());
        [pax(&[&target]), header(b'2', name, "", 0o777, 0)].concat()
    }

    fn mode(path: &Path) -> u32 {
        fs::symlink_metadata(path).unwrap().mode() & 0o7777
    }

    fn set_mode(path: &Path, mode: u32) {
        fs::set_permissions(path, fs::Permissions::from_mode(mode)).unwrap();
    }

    /// What the umask leaves.
    fn allowed() -> u32 {
        let scratch = tempdir().unwrap();
        fs::create_dir(scratch.path().join("probe")).unwrap();
        mode(&scratch.path().join("probe")) & 0o777
    }

    /// The mode, the time and the contents of everything. The time of a link is not restored.
    fn snapshot(root: &Path) -> BTreeMap<PathBuf, (u32, i64, String)> {
        let (mut all, mut pending) = (BTreeMap::new(), vec![root.to_owned()]);
        let mask = !0o777 | allowed();
        while let Some(path) = pending.pop() {
            let found = fs::symlink_metadata(&path).unwrap();
            let (time, contents) = if found.is_dir() {
                pending.extend(fs::read_dir(&path).unwrap().map(|c| c.unwrap().path()));
                (found.mtime(), String::new())
            } else if found.is_symlink() {
                (0, format!("{:?}", fs::read_link(&path).unwrap()))
            } else {
                let hash = blake3::hash(&fs::read(&path).unwrap());
                (found.mtime(), hash.to_string())
            };
            let name = path.strip_prefix(root).unwrap().to_owned();
            all.insert(name, (found.mode() & mask, time, contents));
        }
        all
    }

    /// Makes a folder. If `is_plain`, the oldest format can hold it.
    fn sample(root: &Path, is_plain: bool) {
        let at = |path: &str| root.join(path);
        let date = |path, time| File::open(at(path)).unwrap().set_modified(time).unwrap();
        fs::create_dir_all(at("sub/empty")).unwrap();
        for len in [0, 1, 511, 512, 513, 300_000] {
            fs::write(at(&format!("sub/{len}")), vec![len as u8 | 1; len]).unwrap();
        }
        fs::hard_link(at("sub/1"), at("twin")).unwrap();
        symlink("sub", at("link")).unwrap();
        symlink("/no//where/./", at("dangling")).unwrap();
        if !is_plain {
            for len in [99, 100, 101, 255] {
                fs::write(at(&"n".repeat(len)), "long").unwrap();
                symlink("é/".repeat(len), at(&"l".repeat(len))).unwrap();
            }
            fs::create_dir_all(at(&"deep\nname/".repeat(30))).unwrap();
            if cfg!(target_os = "linux") {
                fs::write(root.join(OsStr::from_bytes(&[0xff; 120])), "latin").unwrap();
            }
            let holes = File::create(at("holes")).unwrap();
            (1..40).for_each(|step| holes.write_all_at(b"data", step << 14).unwrap());
            holes.set_len(1 << 20).unwrap();
            date("sub/0", UNIX_EPOCH - Duration::from_secs(1000));
        }
        for (path, mode) in [("sub/1", 0o700), ("sub/511", 0o400), ("sub/empty", 0o500)] {
            set_mode(&at(path), mode);
        }
        set_mode(root, 0o710);
        for path in ["sub/512", "sub/empty", "sub", "."] {
            date(path, UNIX_EPOCH + Duration::from_secs(1_000_000_000));
        }
    }

    fn has_gnu_tar() -> bool {
        let version = Command::new("tar").arg("--version").output();
        version.is_ok_and(|output| output.stdout.starts_with(b"tar (GNU tar)"))
    }

    fn tar(folder: &Path, arguments: &str) -> Vec<u8> {
        let mut command = Command::new("tar");
        let output = command.current_dir(folder).args(arguments.split(' '));
        let output = output.output().unwrap();
        assert!(output.status.success(), "{arguments}: {output:?}");
        output.stdout
    }

    #[test]
    fn a_folder_comes_back_through_us_and_through_tar() {
        let scratch = tempdir().unwrap();
        let at = |path| scratch.path().join(path);
        sample(&at("in"), false);
        symlink("in", at("alias")).unwrap();
        let bytes = packed(&at("alias"));
        for overwrite in [false, true] {
            unpack(&bytes, &at("out"), overwrite).unwrap();
            assert_eq!(snapshot(&at("out")), snapshot(&at("in")));
        }
        if has_gnu_tar() {
            fs::write(at("in.tar"), bytes).unwrap();
            fs::create_dir(at("gnu")).unwrap();
            tar(&at("gnu"), "-xpf ../in.tar");
            assert_eq!(snapshot(&at("gnu")), snapshot(&at("in")));
        }
    }

    #[test]
    fn every_format_of_tar_is_read() {
        if !has_gnu_tar() {
            return;
        }
        for options in [
            "--format=v7",
            "--format=ustar",
            "--format=oldgnu",
            "--format=gnu --label=disk",
            "--format=gnu --sparse",
            "--format=gnu --incremental",
            "--format=pax --pax-option=comment=global",
            "--format=pax --sparse --sparse-version=0.0",
            "--format=pax --sparse --sparse-version=0.1",
            "--format=pax --sparse --sparse-version=1.0",
        ] {
            let scratch = tempdir().unwrap();
            let at = |path| scratch.path().join(path);
            sample(
                &at("in"),
                options.ends_with("v7") || options.ends_with("ustar"),
            );
            let bytes = tar(scratch.path(), &format!("{options} -cf - in"));
            unpack(&bytes, &at("out"), false).expect(options);
            assert_eq!(snapshot(&at("out/in")), snapshot(&at("in")), "{options}");
            let found = |path| fs::metadata(at(path)).unwrap();
            assert_eq!(found("out/in/twin").nlink(), 2);
            if options.contains("pax") {
                assert_eq!(
                    found("out/in/twin").mtime_nsec(),
                    found("in/twin").mtime_nsec()
                );
            }
        }
    }

    #[test]
    fn the_header_holds_a_length_above_8_gib() {
        let source = tempdir().unwrap();
        let huge = File::create(source.path().join("huge")).unwrap();
        huge.set_len(9 << 30).unwrap();
        let mut start = [0; 1024];
        pack(source.path(), &mut start[..], &mut Vec::new()).unwrap_err();
        let entry = Entry::next(&mut Blocks::new(&start[512..]));
        let kind = entry.unwrap().unwrap().kind;
        assert!(matches!(kind, Kind::File(map) if map.len == 9 << 30));
    }

    #[test]
    fn sockets_are_skipped_and_unreadable_files_are_named() {
        let source = tempdir().unwrap();
        let (socket, secret) = (source.path().join("socket"), source.path().join("secret"));
        let _listener = std::os::unix::net::UnixListener::bind(&socket).unwrap();
        let mut skipped = Vec::new();
        pack(source.path(), io::sink(), &mut skipped).unwrap();
        assert_eq!(skipped, [socket]);
        let bytes = stream(&[file("socket", "")]);
        assert_input(unpack(&bytes, source.path(), true), "a socket");
        fs::write(&secret, "").unwrap();
        set_mode(&secret, 0);
        // Root reads everything.
        if File::open(&secret).is_err() {
            let error = pack(source.path(), io::sink(), &mut skipped).unwrap_err();
            assert!(error.to_string().contains("secret"), "{error}");
        }
    }

    #[test]
    fn nothing_is_written_through_a_link() {
        let (outside, target) = (tempdir().unwrap(), tempdir().unwrap());
        let victim = outside.path().join("victim");
        fs::write(&victim, "safe").unwrap();
        let before = snapshot(outside.path());
        let (door, window) = (link("door", outside.path()), link("window", &victim));
        for (attempt, name) in [
            (file("door/victim", "x"), "door/victim"),
            (folder("door", 0o777), "door"),
            (folder("door/sub/", 0o777), "door/sub/"),
            (link("door/new", &victim), "door/new"),
            (hard_link("h", "door/victim"), "h"),
            ([hard_link("h", "door"), file("h/x", "")].concat(), "h/x"),
        ] {
            assert_refused(&stream(&[door.clone(), attempt]), &format!("\"{name}\""));
        }
        assert_refused(&stream(&[folder("door", 0o777), door.clone()]), "replace");
        let twin = [hard_link("twin", "window"), file("twin", "x")].concat();
        unpack(&stream(&[door, window, twin]), target.path(), false).unwrap();
        assert_eq!(fs::read_link(target.path().join("window")).unwrap(), victim);
        let through = stream(&[file("door/victim", "x")]);
        assert_input(unpack(&through, target.path(), true), "it is a link");
        unpack(&stream(&[file("window", "x")]), target.path(), true).unwrap();
        assert_eq!(text(target.path().join("window")), "x");
        assert_eq!(snapshot(outside.path()), before);
    }

    #[test]
    fn modes_are_capped_and_older_folders_keep_theirs() {
        let scratch = tempdir().unwrap();
        let target = scratch.path().join("out");
        let entries = [
            folder("./", 0o750),
            folder("open", 0o3777),
            folder("shut", 0),
            entry(b'0', "shut/none", 0, "x"),
            entry(b'0', "setuid", 0o6777, "x"),
        ];
        let mut unpacking = Unpacking::start(&target, false, &Cleanup::new()).unwrap();
        unpacking.read(&stream(&entries)[..]).unwrap();
        assert_eq!(mode(&scratch.path().join(&names(scratch.path())[0])), 0o700);
        unpacking.finish().unwrap();
        let modes = || ["", "open", "shut", "shut/none", "setuid"].map(|p| mode(&target.join(p)));
        let all = allowed();
        assert_eq!(modes(), [0o750 & all, all, 0o500, 0o400, all]);
        set_mode(&target, 0o711);
        set_mode(&target.join("open"), 0o700);
        unpack(&stream(&entries), &target, true).unwrap();
        assert_eq!(modes(), [0o711, 0o700, 0o500, 0o400, all]);
        set_mode(&target.join("shut"), 0o700);
    }

    #[test]
    fn a_path_too_deep_for_the_system_leaves_nothing() {
        let scratch = tempdir().unwrap();
        let name = format!("path={}", "d/".repeat(3000));
        let bytes = stream(&[pax(&[&name]), folder("d", 0o755)]);
        let error = unpack(&bytes, scratch.path(), false).unwrap_err();
        assert!(error.to_string().len() < 500, "{error}");
        assert!(names(scratch.path()).is_empty());
    }
}
