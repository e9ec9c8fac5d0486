//! Sorting the files of one encoding by what they say of the content. They all agree, unless one lies.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::Member;
use crate::format::v2::Seal;
use crate::stripes::v2::{self, Claims, Contents, Plan, Sources};
use crate::survey::{Body, Edition, FragmentFile, origins};

/// The files of one encoding, which go by their index here.
struct Group<'a> {
    members: &'a [&'a Member],
    plan: Option<Arc<Plan>>,
    origins: Vec<usize>,
}

/// Files that agree on the stripes.
#[derive(Default)]
struct Party {
    claims: Claims,
    members: BTreeSet<usize>,
}

/// Each sound seal founds an edition, and a file without one joins those that it agrees with.
pub(super) fn editions(members: &[&Member], plan: Option<Arc<Plan>>) -> Vec<Edition> {
    let origins = origins(members.iter().map(|(file, _)| file));
    let group = Group {
        members,
        plan,
        origins,
    };
    let mut by_seal = BTreeMap::<Option<Seal>, BTreeSet<usize>>::new();
    for (index, (_, probe)) in members.iter().enumerate() {
        by_seal.entry(probe.seal).or_default().insert(index);
    }
    let unsealed = by_seal.remove(&None).unwrap_or_default();
    if let [(&seal, sealed)] = Vec::from_iter(&by_seal)[..] {
        // Reading every label would be slow, and only a lone seal is in doubt.
        if unsealed.is_empty() || group.by_origin(sealed).len() > 1 {
            let (body, files) = group.body(&sealed.union(&unsealed).copied().collect(), seal, None);
            return vec![Edition::new(Body::V2(Box::new(body)), files)];
        }
    }
    let (parties, claims) = group.parties(by_seal, unsealed);
    let parties: Vec<_> = parties
        .into_iter()
        .flat_map(|it| group.split(it, &claims))
        .collect();
    parties
        .iter()
        .map(|party| group.edition(party, &parties))
        .collect()
}

impl Group<'_> {
    /// The parties, and the claims of each file that has no seal.
    fn parties(
        &self,
        by_seal: BTreeMap<Option<Seal>, BTreeSet<usize>>,
        mut unsealed: BTreeSet<usize>,
    ) -> (Vec<Party>, BTreeMap<usize, Claims>) {
        let (mut parties, mut tables) = (Vec::new(), BTreeMap::new());
        for (seal, members) in by_seal {
            let (body, files) = self.body(&members, seal, None);
            let contents = body.contents(&files);
            let claims = contents.claims();
            if contents.seal().is_some() {
                parties.push(Party { claims, members });
                continue;
            }
            // A seal that its own files do not bear out must not be passed on to others.
            let kept = members.iter().filter(|_| !contents.is_refuted());
            tables.extend(kept.map(|&member| (member, claims.clone())));
            unsealed.extend(members);
        }
        let claims_of = |member| {
            let (body, files) = self.body(&[member].into(), None, None);
            let mut claims = tables.remove(&member).unwrap_or_default();
            claims.add(&Claims::of_file(&Sources::open(&body, &files), 0));
            (member, claims)
        };
        let claims: BTreeMap<usize, Claims> = unsealed.into_iter().map(claims_of).collect();
        let mut fullest_first = Vec::from_iter(&claims);
        fullest_first.sort_by_key(|(_, claims)| std::cmp::Reverse(claims.len()));
        // The second round offers each file to the parties that were founded after its first turn.
        for &(&member, claims) in fullest_first.iter().chain(&fullest_first) {
            if !parties.iter().any(|party| party.claims.agree_with(claims)) {
                parties.push(Party::default());
            }
            for party in parties
                .iter_mut()
                .filter(|party| party.claims.agree_with(claims))
            {
                party.claims.add(claims);
                party.members.insert(member);
            }
        }
        (parties, claims)
    }

    /// Files that have lost a stripe do not vouch for it. If one origin alone does, and could rebuild
    /// it from files in the names of several nodes, its files and the others are two parties.
    fn split(&self, party: Party, claims: &BTreeMap<usize, Claims>) -> Vec<Party> {
        let by_origin = self.by_origin(&party.members);
        let others_of = |own: &BTreeSet<usize>| {
            let nodes: BTreeSet<_> = own
                .iter()
                .map(|&it| self.members[it].1.shape.header.index)
                .collect();
            let is_able = nodes.len() > 1 && self.body(own, None, None).0.is_sufficient(|_| true);
            let members = &party.members - is_able.then_some(own)?;
            let mut others = Party {
                members,
                ..Party::default()
            };
            for member in &others.members {
                others.claims.add(claims.get(member)?);
            }
            (!others.members.is_empty() && !others.claims.covers(&party.claims)).then_some(others)
        };
        match by_origin.values().find_map(others_of) {
            Some(others) => {
                let members = &party.members - &others.members;
                vec![Party { members, ..party }, others]
            }
            None => vec![party],
        }
    }

    /// A file that agrees with several parties speaks for none of them.
    fn edition(&self, party: &Party, all: &[Party]) -> Edition {
        let size = self.members[0].1.shape.header.common.stripe_size;
        let contents = Contents::of_claims(&party.claims, size);
        // Where a stripe is lost, a seal still tells the id and the length, unless it may be a liar's.
        let seal_of = |member: &usize| self.members[*member].1.seal;
        let is_credible = |&seal: &Seal| {
            let bearers = party.members.iter().filter(|it| seal_of(it) == Some(seal));
            self.by_origin(&bearers.copied().collect()).len()
                >= self.by_origin(&party.members).len().min(2)
        };
        let own_seal = || {
            BTreeSet::from_iter(party.members.iter().filter_map(seal_of))
                .into_iter()
                .find(is_credible)
        };
        let seal = contents.seal().or_else(own_seal);
        let contents = (seal == contents.seal()).then_some(contents);
        let (body, mut files) = self.body(&party.members, seal, contents);
        for (file, member) in files.iter_mut().zip(&party.members) {
            file.is_certain = all.iter().filter(|it| it.members.contains(member)).count() == 1;
        }
        Edition::new(Body::V2(Box::new(body)), files)
    }

    fn body(
        &self,
        members: &BTreeSet<usize>,
        seal: Option<Seal>,
        contents: Option<Contents>,
    ) -> (v2::Body, Vec<FragmentFile>) {
        let of_member = |&member: &usize| {
            let (found, probe) = self.members[member];
            let file = FragmentFile {
                found: found.clone(),
                node: probe.shape.header.index,
                is_certain: true,
            };
            (probe.shape.clone(), file)
        };
        let (shapes, files) = members.iter().map(of_member).unzip();
        (
            v2::Body::new(self.plan.clone(), shapes, seal, contents),
            files,
        )
    }

    fn by_origin(&self, members: &BTreeSet<usize>) -> BTreeMap<usize, BTreeSet<usize>> {
        let mut groups = BTreeMap::<_, BTreeSet<_>>::new();
        for &member in members {
            groups
                .entry(self.origins[member])
                .or_default()
                .insert(member);
        }
        groups
    }
}
