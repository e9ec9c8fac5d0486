//! A folder as the input of an encode.

use std::io::{self, Read};
use std::path::{self, Path, PathBuf};
use std::sync::Mutex;
use std::thread;

use mec::Layout;

use crate::parallel::lock;
use crate::pipe::{PipeReader, pipe};
use crate::{Error, Sites, folder, folder_names};

/// Gives `store` the tar stream of `folder`, and gives its result and what was left out.
pub(super) fn with_stream<T>(
    folder: &Path,
    store: impl FnOnce(&mut (dyn Read + Send)) -> Result<T, Error>,
) -> Result<(T, Vec<PathBuf>), Error> {
    let (reader, mut writer) = pipe();
    let (outcome, mut skipped) = (&Mutex::new(None), Vec::new());
    let stored = thread::scope(|scope| {
        let skipped = &mut skipped;
        scope.spawn(move || *lock(outcome) = Some(folder::pack(folder, &mut writer, skipped)));
        store(&mut Stream { reader, outcome })
    });
    Ok((stored?, skipped))
}

/// A pipe that ends only if its writer has succeeded.
struct Stream<'a> {
    reader: PipeReader,
    /// Set before the pipe is closed.
    outcome: &'a Mutex<Option<Result<(), Error>>>,
}

impl Read for Stream<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.reader.read(buffer)? {
            0 => match &mut *lock(self.outcome) {
                Some(Ok(())) => Ok(0),
                failed => Err(match failed.take() {
                    Some(Err(error)) => io::Error::other(error),
                    _ => io::Error::other("packing it was cut off"),
                }),
            },
            len => Ok(len),
        }
    }
}

/// A folder that held its own fragments would be stored with their drafts in it.
pub(super) fn check_apart(folder: &Path, layout: &Layout, sites: &Sites) -> Result<(), Error> {
    let real = folder
        .canonicalize()
        .map_err(|error| Error::read(folder.display(), error))?;
    let roots = sites.0.connect(&store::Cleanup::new());
    for (node, name) in layout.nodes().iter().zip(folder_names(layout.nodes())) {
        let Some(root) = roots
            .of_node(node)
            .ok()
            .filter(|it| **it == roots.local(&it.path))
        else {
            continue;
        };
        let path = path::absolute(root.path.join(name)).unwrap_or_default();
        let existing = path.ancestors().find_map(|path| path.canonicalize().ok());
        if existing.is_some_and(|path| path.starts_with(&real)) {
            return Err(Error::Input(format!(
                "{root} lies inside {}, the folder that is to be stored; put the fragments elsewhere",
                folder.display()
            )));
        }
    }
    Ok(())
}
