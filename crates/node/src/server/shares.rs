//! Reading our own shares back, and noticing when they have rotted.

use gavid::{Commitment, Share};

use super::shared::Shared;
use crate::name::Name;
use crate::net::{Reason, Refusal};

/// An instance that we have completed.
#[derive(Clone, Copy, Debug)]
pub(super) struct Located {
    name: Name,
    pub(super) commitment: Commitment,
    is_held: bool,
    /// The bytes that reading it will take.
    pub(super) len: usize,
}

pub(super) async fn locate(shared: &Shared, name: Name) -> Result<Located, Refusal> {
    let part = shared
        .engine
        .query(move |engine| engine.store.part(name))
        .await?;
    let commitment = part.completed();
    let commitment =
        commitment.ok_or_else(|| Reason::Unknown.because("has yet to learn of the file"))?;
    let data_len = commitment.data_len() as usize;
    let len = (shared.cluster.config(name).code()).fragment_len(shared.me, data_len);
    let is_held = part.held == Some(commitment);
    Ok(Located {
        name,
        commitment,
        is_held,
        len,
    })
}

/// Our checked share, if we should have one. One that fails its check is left to the healer.
pub(super) async fn read(shared: &Shared, located: Located) -> Result<Option<Share>, Refusal> {
    let Located {
        name,
        commitment,
        is_held,
        ..
    } = located;
    if !is_held {
        return Ok(None);
    }
    match read_checked(shared, name, commitment).await {
        Ok(share) => Ok(Some(share)),
        Err(why) => {
            shared
                .engine
                .submit(move |engine| engine.on_damage(name, &why));
            Err(Reason::Damaged.because("found its fragment damaged, and will heal it"))
        }
    }
}

/// What lies in a share's place on disk, if that is our share of `commitment`.
pub(super) async fn read_checked(
    shared: &Shared,
    name: Name,
    commitment: Commitment,
) -> Result<Share, String> {
    let mut manifest = None;
    if name.is_manifest() {
        let stored = shared
            .engine
            .query(move |engine| engine.store.share(name))
            .await;
        manifest = Some(
            stored
                .map_err(|refusal| refusal.detail)?
                .ok_or("it is gone")?,
        );
    }
    let (fragments, config, me) = (
        shared.fragments.clone(),
        shared.cluster.config(name).clone(),
        shared.me,
    );
    let work = tokio::task::spawn_blocking(move || {
        let share = manifest
            .map_or_else(|| fragments.read(name), Ok)
            .map_err(|error| error.to_string())?;
        let is_intact = share.commitment() == commitment && config.check(me, &share);
        is_intact
            .then_some(share)
            .ok_or_else(|| "it fails its check".to_owned())
    });
    work.await.map_err(|error| error.to_string())?
}
