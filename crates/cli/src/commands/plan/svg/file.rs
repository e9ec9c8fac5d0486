//! Where the picture goes.

use std::io::{self, Write};
use std::path::Path;

use monotone_erasure::archive::{self, Cleanup, ErrorKind, OutputFile};

use crate::failure::{Failure, Outcome};
use crate::output;

/// Writes the picture whole or not at all. `-` is standard output.
pub(crate) fn save(picture: &str, path: &Path, overwrite: bool) -> Outcome {
    if path == Path::new("-") {
        return io::stdout()
            .write_all(picture.as_bytes())
            .map_err(output::stdout_failure);
    }
    let mut file = OutputFile::create(path, overwrite, &Cleanup::default()).map_err(failure)?;
    let written = file.write_all(picture.as_bytes());
    written
        .map_err(|error| Failure::io(format_args!("cannot write {}: {error}", path.display())))?;
    file.finish().map_err(failure)
}

fn failure(error: archive::Error) -> Failure {
    match error {
        archive::Error::Exists(_) => Failure::usage(format_args!("{error}; --force overwrites it")),
        _ if error.kind() == ErrorKind::Input => Failure::usage(error),
        _ => Failure::io(error),
    }
}
