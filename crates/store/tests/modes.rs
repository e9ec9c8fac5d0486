//! The permissions of new files. This is one test in its own process, since it sets the umask.
#![cfg(unix)]

use std::fs::{self, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::Path;

use rustix::fs::Mode;
use store::{Cleanup, Intent, OutputFile, Sites};

/// The modes of the drafts in `folder`.
fn drafts(folder: &Path) -> Vec<u32> {
    let files = folder.read_dir().unwrap().map(Result::unwrap);
    let drafts = files.filter(|file| file.file_name() != "file");
    (drafts.map(|file| file.metadata().unwrap().mode() & 0o7777)).collect()
}

#[test]
fn a_file_is_no_more_open_than_its_mode_the_umask_and_the_file_it_replaces() {
    let (folder, cleanup) = (tempfile::tempdir().unwrap(), Cleanup::new());
    let (folder, path) = (folder.path(), folder.path().join("file"));
    let place = Sites::new().connect(&cleanup).local(&path);
    for (umask, mode, old, of_draft, of_output) in [
        (0o022, None, None, 0o644, 0o644),
        (0o022, None, Some(0o464), 0o664, 0o664),
        (0o022, Some(0o640), None, 0o640, 0o640),
        (0o022, Some(0o6777), None, 0o644, 0o755),
        (0o022, Some(0o044), None, 0o644, 0o444),
        (0o022, Some(0o640), Some(0o666), 0o640, 0o640),
        (0o022, Some(0o666), Some(0o060), 0o640, 0o440),
        (0o677, Some(0o755), None, 0o600, 0o500),
    ] {
        rustix::process::umask(Mode::from_raw_mode(umask));
        assert_eq!(place.store.mode(&path), None);
        if let Some(old) = old {
            fs::write(&path, "old").unwrap();
            fs::set_permissions(&path, Permissions::from_mode(old)).unwrap();
        }
        let intent = Intent::new(None, &cleanup).mode(mode);
        let draft = match old {
            Some(_) => place.draft_over(&intent),
            None => place.store.draft(&path, &intent),
        };
        assert_eq!(drafts(folder), [of_draft]);
        drop(draft);

        let output = OutputFile::create_with_mode(&path, true, mode, &cleanup).unwrap();
        assert_eq!(drafts(folder), [of_output]);
        output.finish().unwrap();
        assert_eq!(place.store.mode(&path), Some(of_output));
        fs::remove_file(&path).unwrap();
    }
}
