//! Reading and writing TOML files that may hold a secret.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Read, Write};
use std::path::Path;

use input::text::{Text, decode_even_if_mixed, line_number};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use store::durable::{folder_of, sync_folder};

use crate::Error;
use crate::limits::MAX_CONFIG_LEN;

/// Reads a file whose `format` key must be `format`, with a warning if its encoding was guessed.
pub(super) fn load<T: DeserializeOwned>(
    path: &Path,
    format: &str,
) -> Result<(T, Option<String>), Error> {
    #[derive(Deserialize)]
    struct Preamble {
        format: Option<String>,
    }

    let text = read(path)?;
    let parsed = parse::<Preamble>(text.as_str()).and_then(|preamble| match preamble.format {
        Some(found) if found == format => parse(text.as_str()),
        Some(found) => Err(format!(
            "its format is {found:?}, where {format:?} is needed"
        )),
        None => Err(format!("it lacks the line `format = {format:?}`")),
    });
    let file = parsed.map_err(|why| Error::Invalid(redact(&why)).in_file(path))?;
    let in_file = |warning| format!("{}: {warning}", path.display());
    Ok((file, text.warning().map(in_file)))
}

fn read(path: &Path) -> Result<Text, Error> {
    let mut bytes = Vec::new();
    let result =
        File::open(path).and_then(|file| file.take(MAX_CONFIG_LEN + 1).read_to_end(&mut bytes));
    let refuse = |why: String| Err(Error::Invalid(why).in_file(path));
    match result {
        Err(error) if error.kind() == ErrorKind::NotFound => refuse("there is no such file".into()),
        Err(error) if error.kind() == ErrorKind::IsADirectory => refuse("it is a folder".into()),
        Err(error) => Err(Error::io(format_args!("read {}", path.display()))(error)),
        Ok(len) if len as u64 > MAX_CONFIG_LEN => {
            refuse(format!("it is longer than {MAX_CONFIG_LEN} bytes"))
        }
        Ok(_) => decode_even_if_mixed(&bytes).or_else(|why| refuse(why.to_string())),
    }
}

/// The parser's own report quotes the line, which may hold the key, so this gives only its number.
fn parse<T: DeserializeOwned>(text: &str) -> Result<T, String> {
    toml::from_str(text).map_err(|error| match error.span().filter(|span| span.end > 0) {
        Some(span) => {
            let line = line_number(text, span.start);
            format!("line {line}: {}", error.message())
        }
        None => error.message().to_owned(),
    })
}

/// Hides each word that is long enough to be part of a key.
fn redact(message: &str) -> String {
    let hide = |word: &str| {
        let rest = word.trim_start_matches(|c: char| c.is_ascii_hexdigit());
        match word.len() - rest.len() {
            0..16 => word.to_owned(),
            _ => format!("...{rest}"),
        }
    };
    message
        .split_inclusive(|c: char| !c.is_ascii_hexdigit())
        .map(hide)
        .collect()
}

/// A TOML string.
pub(super) fn quoted(text: impl ToString) -> String {
    toml::Value::String(text.to_string()).to_string()
}

/// Who may read a new file.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Readers {
    Owner,
    Anyone,
}

/// Writes a file whole or not at all, and flushes it.
pub(super) fn write(
    path: &Path,
    text: &str,
    readers: Readers,
    overwrite: bool,
) -> Result<(), Error> {
    let folder = folder_of(path);
    let failed = || Error::io(format!("write {}", path.display()));
    let draft = write_draft(folder, text, readers).map_err(failed())?;
    let renamed = match overwrite {
        true => draft.persist(path),
        false => draft.persist_noclobber(path),
    };
    match renamed {
        Ok(_) => sync_folder(folder).map_err(failed()),
        Err(refusal) if refusal.error.kind() == ErrorKind::AlreadyExists => {
            Err(Error::Exists(path.to_owned()))
        }
        Err(refusal) => Err(failed()(refusal.error)),
    }
}

fn write_draft(folder: &Path, text: &str, readers: Readers) -> io::Result<tempfile::NamedTempFile> {
    fs::create_dir_all(folder)?;
    // A temporary file starts with mode 0600.
    #[cfg_attr(not(unix), expect(unused_mut, reason = "only Unix has modes"))]
    let mut builder = tempfile::Builder::new();
    if readers == Readers::Anyone {
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
    }
    let mut draft = builder.tempfile_in(folder)?;
    draft.write_all(text.as_bytes())?;
    draft.as_file().sync_all()?;
    Ok(draft)
}

/// Whether users other than its owner have any access to the file.
#[cfg(unix)]
pub(super) fn is_exposed(path: &Path) -> bool {
    use std::os::unix::fs::PermissionsExt;
    fs::metadata(path).is_ok_and(|file| file.is_file() && file.permissions().mode() & 0o077 != 0)
}

#[cfg(not(unix))]
pub(super) fn is_exposed(_: &Path) -> bool {
    false
}
