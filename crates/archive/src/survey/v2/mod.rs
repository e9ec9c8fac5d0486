//! Sorting files of format 2 by their headers, and by what they say of the stripes.

mod probe;

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use super::sort::Unplaced;
use super::stray::Flaw;
use super::{Body, Candidate, Edition, FragmentFile, rules};
use crate::format::v2::{Encoding, Seal};
use crate::parallel;
use crate::stripes::v2::{self, Claims, Contents, Plan, Sources};
use probe::Probe;
pub(super) use probe::probe;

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
        (editions(&members, plan), misfits)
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
    let mut keepers: Vec<_> = group
        .iter()
        .filter(|it| it.1.shape.header.is_keeper)
        .collect();
    keepers.sort_by_key(|(file, _)| file.place.store.is_remote());
    let read = |(file, probe): &Member, front: u64| {
        let (common, start) = (&probe.shape.header.common, probe.shape.header_bytes.len());
        let start = front + start as u64;
        (start + common.placement_len as u64 <= file.len).then_some(())?;
        let bytes = file.place.open().read(start, common.placement_len).ok()?;
        Encoding::read(common, bytes).ok()
    };
    let in_copy = |member: &&Member| {
        let mut copies = member.1.shape.copies_within(member.0.len);
        copies.find_map(|at| read(member, at))
    };
    let encoding = (keepers.iter().find_map(|member| read(member, 0)))
        .or_else(|| keepers.iter().find_map(in_copy))
        .or_else(|| keepers.iter().find_map(|member| moved_placement(member)))?;
    Plan::new(encoding).ok()
}

/// The placement near the start of a file whose bytes have moved.
fn moved_placement((file, probe): &Member) -> Option<Encoding> {
    let common = &probe.shape.header.common;
    let len = file.len.min(probe::REACH + common.placement_len as u64);
    let bytes = file.place.open().read(0, len as usize).ok()?;
    let starts = memchr::memmem::find_iter(&bytes, Encoding::PLACEMENT_MAGIC);
    (starts.take(8)).find_map(|at| {
        Encoding::read(common, bytes[at..].get(..common.placement_len)?.to_vec()).ok()
    })
}

/// Files that agree on the stripes.
struct Party<'a> {
    seal: Option<Seal>,
    claims: Claims,
    members: Vec<&'a Member>,
}

/// One edition, unless a file lies about the content. Each seal then founds its own, and a file
/// without one joins those that its records agree with.
fn editions(members: &[&Member], plan: Option<Arc<Plan>>) -> Vec<Edition> {
    let edition = |members: &[&Member], seal, contents| {
        let shapes = members.iter().map(|(_, probe)| probe.shape.clone());
        let body = v2::Body::new(plan.clone(), shapes.collect(), seal, contents);
        (
            body,
            members
                .iter()
                .map(|member| fragment_file(member))
                .collect::<Vec<_>>(),
        )
    };
    let finish = |(body, files)| Edition::new(Body::V2(Box::new(body)), files);
    let (mut by_seal, mut unsealed) = (BTreeMap::<Seal, Vec<&Member>>::new(), Vec::new());
    for &member in members {
        match member.1.seal {
            Some(seal) => by_seal.entry(seal).or_default().push(member),
            None => unsealed.push(member),
        }
    }
    if let [(&seal, sealed)] = Vec::from_iter(&by_seal)[..] {
        let [sealed, unsealed] =
            [sealed, &unsealed].map(|it| it.iter().map(|it| &it.0).collect::<Vec<_>>());
        // Reading every label would be slow, and only a lone seal is in doubt.
        if unsealed.is_empty() || rules::Origins::new(&sealed, &unsealed).are_several() {
            return vec![finish(edition(members, Some(seal), None))];
        }
    }

    let party = |(seal, members): (Seal, Vec<_>)| {
        let (body, files) = edition(&members, Some(seal), None);
        Party {
            seal: Some(seal),
            claims: body.contents(&files).claims(),
            members,
        }
    };
    let mut parties: Vec<Party<'_>> = by_seal.into_iter().map(party).collect();
    let claims_of = |member| {
        let (body, files) = edition(&[member], None, None);
        (Claims::of_labels(&Sources::open(&body, &files), 0), member)
    };
    let mut unsealed: Vec<_> = unsealed.into_iter().map(claims_of).collect();
    unsealed.sort_by_key(|(claims, _)| std::cmp::Reverse(claims.len()));
    for (claims, member) in unsealed {
        if !parties.iter().any(|party| party.claims.agree_with(&claims)) {
            parties.push(Party {
                seal: None,
                claims: Claims::default(),
                members: Vec::new(),
            });
        }
        for party in &mut parties {
            if party.claims.agree_with(&claims) {
                party.claims.add(&claims);
                party.members.push(member);
            }
        }
    }
    let of_party = |party: Party<'_>| {
        let size = party.members[0].1.shape.header.common.stripe_size;
        let contents = (party.seal.is_none()).then(|| Contents::of_claims(&party.claims, size));
        let seal = party.seal.or_else(|| contents.as_ref()?.seal());
        finish(edition(&party.members, seal, contents))
    };
    parties.into_iter().map(of_party).collect()
}

fn fragment_file((file, probe): &Member) -> FragmentFile {
    FragmentFile {
        found: file.clone(),
        node: probe.shape.header.index,
        is_certain: true,
    }
}
