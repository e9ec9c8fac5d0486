//! Sorting files of format 2 by their headers.

mod parties;
mod probe;

use std::collections::HashMap;
use std::sync::Arc;

use super::sort::Unplaced;
use super::stray::Flaw;
use super::{Candidate, Edition};
use crate::format::v2::Encoding;
use crate::parallel;
use crate::stripes::v2::Plan;
pub(super) use probe::probe;
use probe::{MOST_TRIES, Probe, REACH};

type Member = (Candidate, Probe);

/// The editions among `probed`. Files that belong to none go to `unplaced`.
pub(super) fn sort_out(
    probed: Vec<Member>,
    threads: usize,
    unplaced: &mut Unplaced,
) -> Vec<Edition> {
    let (mut groups, mut indices) = (Vec::<Vec<Member>>::new(), HashMap::new());
    for member in probed {
        let common = Arc::clone(&member.1.shape.header.common);
        let index = *indices.entry(common).or_insert(groups.len());
        groups.resize_with(groups.len().max(index + 1), Vec::new);
        groups[index].push(member);
    }
    let sorted = parallel::map(threads, &groups, |group| {
        let plan = plan(group).map(Arc::new);
        let fits = |(_, probe): &&Member| {
            let (header, plan) = (&probe.shape.header, plan.as_ref());
            plan.is_none_or(|plan| plan.encoding.shapes[header.index].header == *header)
        };
        let (members, misfits): (Vec<_>, Vec<_>) = group.iter().partition(fits);
        let misfits: Vec<_> = misfits.into_iter().map(|(file, _)| file.clone()).collect();
        (parties::editions(&members, plan), misfits)
    });
    let mut all = Vec::new();
    for (editions, misfits) in sorted {
        all.extend(editions);
        unplaced.extend(misfits.into_iter().map(|file| (file, Flaw::Unrecognised)));
    }
    all
}

/// The placement from the first file that has a sound copy, local ones first.
fn plan(group: &[Member]) -> Option<Plan> {
    let mut members = Vec::from_iter(group);
    members.sort_by_key(|(file, _)| file.place.store.is_remote());
    let in_place = |(file, probe): &&Member| {
        let (shape, header) = (&probe.shape, &probe.shape.header);
        let len = header.common.placement_len;
        let fronts = [0].into_iter().chain(shape.body.copies(file.len));
        let fronts = fronts.filter(|_| header.keeps.in_front);
        let at_end = (file.len.checked_sub(shape.end_len())).filter(|_| header.keeps.in_trailer);
        let starts = fronts
            .map(|at| at + shape.header_bytes.len() as u64)
            .chain(at_end);
        (starts.filter(|start| start + len as u64 <= file.len)).find_map(|start| {
            Encoding::read(&header.common, file.place.open().read(start, len).ok()?).ok()
        })
    };
    let encoding = members.iter().find_map(in_place);
    Plan::new(encoding.or_else(|| members.iter().copied().find_map(moved_placement))?).ok()
}

/// The placement near an end of a file whose bytes have moved.
fn moved_placement((file, probe): &Member) -> Option<Encoding> {
    let (common, keeps) = (&probe.shape.header.common, probe.shape.header.keeps);
    let len = file.len.min(REACH + common.placement_len as u64);
    let ends = [
        keeps.in_front.then_some(0),
        keeps.in_trailer.then_some(file.len - len),
    ];
    ends.into_iter().flatten().find_map(|start| {
        let bytes = file.place.open().read(start, len as usize).ok()?;
        let starts = memchr::memmem::find_iter(&bytes, Encoding::PLACEMENT_MAGIC);
        (starts.take(MOST_TRIES)).find_map(|at| {
            Encoding::read(common, bytes[at..].get(..common.placement_len)?.to_vec()).ok()
        })
    })
}
