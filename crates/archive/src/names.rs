//! The names of folders and files, which must be safe on every file system and in buckets.

use std::collections::HashMap;
use std::ffi::{OsStr, OsString};
use std::path::Path;

use store::durable::DRAFT_SUFFIX;
use unicode_normalization::UnicodeNormalization;

use crate::Error;

/// The longest file name of the usual file systems, in bytes.
const MAX_NAME: usize = 255;
/// The longest node name that is used as it is, in bytes.
const MAX_PLAIN_FOLDER: usize = 128;
/// How much of any other name is kept for people to read, in bytes.
const READABLE_PART: usize = 64;

const FRAGMENT: &str = ".mec";
const SET_ASIDE: &str = ".mec-old";

/// A folder name for each node: one path component, valid everywhere, and unlike the others even
/// where letter case and Unicode form do not count.
///
/// A harmless name stays as it is. Any other becomes its harmless characters, `~` and a hash.
///
/// ```
/// let folders = archive::folder_names(&["nas", "../up"]);
/// assert_eq!(folders[0], "nas");
/// assert!(folders[1].starts_with("___up~"));
/// ```
#[must_use]
pub fn folder_names(nodes: &[impl AsRef<str>]) -> Vec<String> {
    let folded: Vec<String> = nodes.iter().map(|node| fold(node.as_ref())).collect();
    let mut uses = HashMap::<&str, usize>::new();
    for key in &folded {
        *uses.entry(key).or_default() += 1;
    }
    let folder = |(node, key): (&str, &String)| match is_plain(node) && uses[key.as_str()] == 1 {
        true => node.to_owned(),
        false => disguise(node),
    };
    let nodes = nodes.iter().map(AsRef::as_ref);
    nodes.zip(&folded).map(folder).collect()
}

/// What a file system that ignores case and Unicode form sees of a name.
fn fold(name: &str) -> String {
    name.to_lowercase().to_uppercase().nfkd().collect()
}

fn is_plain(name: &str) -> bool {
    (1..=MAX_PLAIN_FOLDER).contains(&name.len())
        && name.chars().all(is_harmless)
        && !name.starts_with(['.', ' '])
        && !name.ends_with(['.', ' '])
        && !is_device(name)
}

/// `~` is kept for disguised names, so that no plain name can equal one.
fn is_harmless(c: char) -> bool {
    !mbf::is_unprintable(c) && !r#"/\:*?"<>|~"#.contains(c)
}

/// Whether Windows takes the name for a device, which it does whatever follows a dot.
fn is_device(name: &str) -> bool {
    let stem = fold(name.split('.').next().unwrap_or(name).trim_end());
    let port = stem.strip_prefix("COM").or(stem.strip_prefix("LPT"));
    ["CON", "PRN", "AUX", "NUL", "CONIN$", "CONOUT$"].contains(&stem.as_str())
        || port.is_some_and(|number| matches!(number.as_bytes(), [b'0'..=b'9']))
}

fn disguise(name: &str) -> String {
    let keep = |c| match is_harmless(c) && c != '.' && c != ' ' {
        true => c,
        false => '_',
    };
    let readable: String = readable_part(name).chars().map(keep).collect();
    format!("{readable}~{}", short_hash(name.as_bytes()))
}

fn readable_part(name: &str) -> &str {
    &name[..name.floor_char_boundary(READABLE_PART)]
}

fn short_hash(bytes: &[u8]) -> String {
    blake3::hash(bytes).to_hex()[..16].to_owned()
}

/// The name of the fragment files of a file called `name`, which must be one path component.
pub(crate) fn fragment_name(name: &OsStr) -> Result<OsString, Error> {
    if Path::new(name).file_name() != Some(name) {
        return Err(Error::Input(format!("{name:?} is no plain file name")));
    }
    let mut fragment = name.to_owned();
    if name.len() + FRAGMENT.len() > MAX_NAME {
        let (text, hash) = (name.to_string_lossy(), short_hash(name.as_encoded_bytes()));
        fragment = format!("{}~{hash}", readable_part(&text)).into();
    }
    fragment.push(FRAGMENT);
    Ok(fragment)
}

/// The name of the file whose fragment files are called `name`.
pub(crate) fn original_name(name: &OsStr) -> &OsStr {
    let stem = Path::new(name).file_stem();
    stem.filter(|_| Role::of(name) == Role::Fragment)
        .unwrap_or(name)
}

/// A name as a header stores it, as nearly as this system can spell it.
pub(crate) fn from_stored(bytes: &[u8]) -> OsString {
    #[cfg(unix)]
    let name = <OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(bytes).to_owned();
    #[cfg(not(unix))]
    let name = String::from_utf8_lossy(bytes)
        .replace(['\\', ':'], "_")
        .into();
    name
}

/// Whether `aside` is a name that [`set_aside_name`] may give the file `name`.
pub(crate) fn is_set_aside_from(aside: &OsStr, name: &OsStr) -> bool {
    let (aside, name) = (aside.to_string_lossy(), name.to_string_lossy());
    let parts = aside
        .strip_suffix(SET_ASIDE)
        .and_then(|it| it.rsplit_once('.'));
    parts.is_some_and(|(start, _)| start == readable_part(&name))
}

/// A fresh name for moving the file `name` out of the way.
pub(crate) fn set_aside_name(name: &OsStr) -> String {
    let name = name.to_string_lossy();
    format!(
        "{}.{:08x}{SET_ASIDE}",
        readable_part(&name),
        fastrand::u32(..)
    )
}

/// What a file's name says about it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    /// Named as a fragment file is.
    Fragment,
    /// Being written, or left by a process that was killed.
    Draft,
    /// Moved out of the way by a repair.
    SetAside,
    /// Nothing, though it may be a renamed fragment file.
    Other,
}

impl Role {
    pub(crate) fn of(name: &OsStr) -> Self {
        let ends_with = |end: &str| name.as_encoded_bytes().ends_with(end.as_bytes());
        [
            (FRAGMENT, Self::Fragment),
            (DRAFT_SUFFIX, Self::Draft),
            (SET_ASIDE, Self::SetAside),
        ]
        .into_iter()
        .find_map(|(end, role)| ends_with(end).then_some(role))
        .unwrap_or(Self::Other)
    }

    /// Whether the file is where an encode, a repair or its user meant it to stay.
    pub(crate) fn is_settled(self) -> bool {
        matches!(self, Self::Fragment | Self::Other)
    }
}
