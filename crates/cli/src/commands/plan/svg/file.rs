//! Where the picture goes.

use std::io::{self, Write};
use std::path::Path;

use monotone_erasure::archive::{Cleanup, OutputFile};

use crate::failure::{Failure, Outcome};
use crate::output;

/// Writes the picture whole or not at all. `-` is standard output.
pub(crate) fn save(picture: &str, path: &Path, overwrite: bool) -> Outcome {
    if path == Path::new("-") {
        return io::stdout()
            .write_all(picture.as_bytes())
            .map_err(output::stdout_failure);
    }
    let mut file = OutputFile::create(path, overwrite, &Cleanup::default())?;
    let written = file.write_all(picture.as_bytes());
    written
        .map_err(|error| Failure::io(format_args!("cannot write {}: {error}", path.display())))?;
    Ok(file.finish()?)
}
