//! A nested quorum set, first over keys and then over readable names.

use std::collections::{BTreeSet, HashMap};

use mbf::{Builder, Formula, Part};

use crate::error::{Fault, quoted};
use crate::names::make_distinct;

/// The characters of a key that tell two nodes of one name apart.
const KEY_SUFFIX: usize = 6;

/// Each validator and each inner set is one member.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct QuorumSet {
    pub(super) label: Option<String>,
    pub(super) validators: Vec<String>,
    pub(super) inner: Vec<QuorumSet>,
    pub(super) threshold: usize,
}

/// What is known of a key.
#[derive(Clone, Default)]
pub(super) struct Description {
    pub(super) name: Option<String>,
    pub(super) domain: Option<String>,
}

/// The fewest members that are more than half.
pub(super) fn majority(members: usize) -> usize {
    members / 2 + 1
}

/// The fewest members that are more than two thirds.
pub(super) fn two_thirds(members: usize) -> usize {
    2 * members / 3 + 1
}

impl QuorumSet {
    pub(super) fn size(&self) -> usize {
        self.validators.len() + self.inner.len()
    }

    /// This set and all that it holds.
    pub(super) fn sets(&self) -> Vec<&Self> {
        let mut sets = vec![self];
        let mut next = 0;
        while let Some(&set) = sets.get(next) {
            sets.extend(&set.inner);
            next += 1;
        }
        sets
    }

    fn mentions(&self) -> impl Iterator<Item = &str> {
        let sets = self.sets().into_iter();
        sets.flat_map(|set| &set.validators).map(String::as_str)
    }

    pub(super) fn keys(&self) -> BTreeSet<&str> {
        self.mentions().collect()
    }

    pub(super) fn levels_below(&self) -> usize {
        let levels = self.inner.iter().map(|set| 1 + set.levels_below());
        levels.max().unwrap_or(0)
    }

    fn map_inner(mut self, change: fn(Self) -> Self) -> Self {
        self.inner = self.inner.into_iter().map(change).collect();
        self
    }

    pub(super) fn sorted(self) -> Self {
        let mut set = self.map_inner(Self::sorted);
        set.validators.sort();
        set.inner.sort();
        set
    }

    pub(super) fn unlabelled(mut self) -> Self {
        self.label = None;
        self.map_inner(Self::unlabelled)
    }

    /// Replaces each 1 of 1 by its content, as stellar-core does.
    pub(super) fn without_wrappers(self) -> Self {
        let mut set = self.map_inner(Self::without_wrappers);
        let wrappers = set.inner.extract_if(.., |inner| inner.size() == 1);
        set.validators.extend(wrappers.flat_map(|w| w.validators));
        let is_wrapper = set.size() == 1;
        set.inner.pop_if(|_| is_wrapper).unwrap_or(set)
    }

    /// The same set with a distinct name for each key, and home domains as labels.
    pub(super) fn named(&self, describe: impl Fn(&str) -> Description) -> Result<Self, Fault> {
        let mut seen = BTreeSet::new();
        if let Some(key) = self.mentions().find(|&key| !seen.insert(key)) {
            let key = quoted(describe(key).name.as_deref().unwrap_or(key));
            return Err(Fault::new(format!("the quorum set holds {key} twice")));
        }
        let descriptions: Vec<_> = seen.iter().map(|key| describe(key)).collect();
        let names = distinct_names(&seen, &descriptions);
        let domains = descriptions.into_iter().map(|known| known.domain);
        Ok(self.renamed(
            &seen
                .into_iter()
                .zip(names.into_iter().zip(domains))
                .collect(),
        ))
    }

    fn renamed(&self, known: &HashMap<&str, (String, Option<String>)>) -> Self {
        let domains: BTreeSet<_> = self.mentions().map(|key| &known[key].1).collect();
        let shared = domains.first().filter(|_| domains.len() == 1);
        let names = self.validators.iter().map(|key| known[&**key].0.clone());
        Self {
            label: self.label.clone().or(shared.and_then(|&d| d.clone())),
            validators: names.collect(),
            inner: self.inner.iter().map(|set| set.renamed(known)).collect(),
            threshold: self.threshold,
        }
    }

    pub(super) fn to_formula(&self) -> Result<Formula, Fault> {
        let mut builder = Builder::new();
        self.build(&mut builder)
            .and_then(|root| builder.finish(root))
            .map_err(|error| {
                Fault::new(format!("the quorum set is not valid: {error}")).because(error)
            })
    }

    fn build(&self, builder: &mut Builder) -> Result<Part, mbf::Error> {
        let mut members = Vec::with_capacity(self.size());
        for name in &self.validators {
            members.push((builder.node(name)?, 1_u32));
        }
        for set in &self.inner {
            members.push((set.build(builder)?, 1));
        }
        let gate = builder.gate(self.threshold, members)?;
        if let Some(label) = &self.label {
            builder.label(gate, label)?;
        }
        Ok(gate)
    }
}

/// A key without a name is its own, and keys that share a name add their first characters to it.
fn distinct_names(keys: &BTreeSet<&str>, descriptions: &[Description]) -> Vec<String> {
    let mut uses: HashMap<&str, usize> = HashMap::new();
    for name in descriptions
        .iter()
        .filter_map(|known| known.name.as_deref())
    {
        *uses.entry(name).or_default() += 1;
    }
    let name = |(key, known): (&&str, &Description)| match known.name.as_deref() {
        None => (*key).to_owned(),
        Some(name) if uses[name] == 1 => name.to_owned(),
        Some(name) => format!("{name} ({key:.KEY_SUFFIX$})"),
    };
    let mut names: Vec<_> = keys.iter().zip(descriptions).map(name).collect();
    make_distinct(&mut names);
    names
}
