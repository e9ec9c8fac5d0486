//! Which files one party may have written.

use std::collections::HashMap;
use std::path::{self, Path, PathBuf};

use super::Candidate;

/// A number for each file, the same for those that come from one place as far as paths tell.
///
/// Whoever controls a folder may have made any number of folders within it, so origins part where
/// the paths of all these files part. Among several stores, each root of the search is an origin.
pub(crate) fn origins<'a>(files: impl Iterator<Item = &'a Candidate>) -> Vec<usize> {
    let files = Vec::from_iter(files);
    if files.iter().any(|file| file.base().0 != files[0].base().0) {
        return files.iter().map(|file| file.root).collect();
    }
    let folder = |file: &&Candidate| {
        let folder = store::durable::folder_of(&file.place.path);
        path::absolute(folder).unwrap_or_else(|_| folder.to_owned())
    };
    let folders: Vec<PathBuf> = files.iter().map(folder).collect();
    let shared = folders
        .iter()
        .map(|it| shared_depth(it, &folders[0]))
        .min()
        .unwrap_or(0);
    let mut numbers = HashMap::new();
    let number = |folder| {
        let next = numbers.len();
        *numbers
            .entry(Path::iter(folder).nth(shared))
            .or_insert(next)
    };
    folders.iter().map(PathBuf::as_path).map(number).collect()
}

fn shared_depth(a: &Path, b: &Path) -> usize {
    a.iter().zip(b).take_while(|(a, b)| a == b).count()
}
