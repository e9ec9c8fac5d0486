//! Fragment files as bytes, for callers who store or send them in their own way.

use std::path::Path;

use mec::Layout;
use store::{Memory, Site};

use crate::{Encoder, Error, FileId, Options, Search, folder_names, names};

/// Encodes `data` into the bytes of one fragment file for each of the layout's nodes.
///
/// # Errors
/// If the layout or the data is past a limit of the format.
pub fn encode_bytes(layout: &Layout, data: &[u8]) -> Result<Vec<Vec<u8>>, Error> {
    let (memory, name) = (Memory::new(), "data".as_ref());
    let sites = Site::store(memory.clone()).into();
    Encoder::new(layout).encode_at(data, Some(data.len() as u64), name, &sites)?;
    let name = names::fragment_name(name)?;
    let take = |folder| memory.take(Path::new(folder).join(&name));
    Ok(folder_names(layout.nodes())
        .iter()
        .filter_map(take)
        .collect())
}

/// Rebuilds data from the bytes of fragment files, in any order, among which damaged ones and
/// strays may be.
///
/// # Errors
/// If they are not enough for any file, or enough for several.
pub fn decode_bytes(files: impl IntoIterator<Item = impl AsRef<[u8]>>) -> Result<Vec<u8>, Error> {
    decode(files, None)
}

/// As [`decode_bytes`], but gives only the data that has this id, whoever made the fragment files.
///
/// # Errors
/// If they are not enough for that file.
pub fn decode_bytes_with_id(
    files: impl IntoIterator<Item = impl AsRef<[u8]>>,
    id: FileId,
) -> Result<Vec<u8>, Error> {
    decode(files, Some(id))
}

fn decode(
    files: impl IntoIterator<Item = impl AsRef<[u8]>>,
    id: Option<FileId>,
) -> Result<Vec<u8>, Error> {
    let memory = Memory::new();
    for (index, file) in files.into_iter().enumerate() {
        memory.insert(format!("{index}.mec"), file.as_ref().to_vec());
    }
    let mut data = Vec::new();
    let survey = (Search::new().sites(Site::store(memory).into())).run(&Options::new())?;
    survey.select(id)?.decode(&mut data)?;
    Ok(data)
}
