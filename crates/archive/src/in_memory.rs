//! Fragment files as bytes, for callers who store or send them in their own way.

use std::io;
use std::path::Path;

use mec::Layout;
use store::{Memory, Site};

use crate::writing::Input;
use crate::{
    Encoder, Error, FileId, Options, Search, Standing, Survey, Version, folder_names, names,
};

/// Encodes `data` into the bytes of one fragment file of format 1 for each of the layout's nodes.
///
/// # Errors
/// If the layout or the data is past a limit of the format.
pub fn encode_bytes(layout: &Layout, mut data: &[u8]) -> Result<Vec<Vec<u8>>, Error> {
    let (memory, name) = (Memory::new(), "data".as_ref());
    let sites = Site::store(memory.clone()).into();
    let input = Input {
        len: Some(data.len() as u64),
        reader: &mut data,
        name,
        mode: None,
    };
    Encoder::new(layout).encode_input(input, &sites)?;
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
    let id = match id {
        Some(id) => id,
        None if survey.editions.iter().all(|it| it.stamp().is_none()) => by_trial(&survey)?,
        None => match survey.select(None) {
            Ok(decoder) => decoder.id(),
            Err(error) => only_whole(&survey).ok_or(error)?,
        },
    };
    survey.select(Some(id))?.decode(&mut data)?;
    Ok(data)
}

/// Files of format 1 that have no names have no order either, so only a trial tells them apart.
fn by_trial(survey: &Survey) -> Result<FileId, Error> {
    let ids = survey.nameless_ids();
    let passes = |&&id: &&FileId| {
        let decoder = survey.select(Some(id));
        ids.len() == 1 || decoder.and_then(|mut it| it.decode(io::sink())).is_ok()
    };
    match ids.iter().filter(passes).take(2).collect::<Vec<_>>()[..] {
        [&only] => Ok(only),
        _ if ids.is_empty() => Err(survey.not_found(None)),
        _ => {
            let is_whole = |it: &Version| it.id().is_some_and(|id| ids.contains(&id));
            Err(Error::ambiguous(
                survey.versions().into_iter().filter(is_whole),
            ))
        }
    }
}

/// The id of the current version of the only name that has enough files. Any others are strays.
fn only_whole(survey: &Survey) -> Option<FileId> {
    let whole = survey
        .versions()
        .into_iter()
        .filter(Version::has_enough_fragments);
    match &Vec::from_iter(whole)[..] {
        [only] if only.standing() == Standing::Current => only.id(),
        _ => None,
    }
}
