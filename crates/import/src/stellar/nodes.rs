//! Node lists, as network crawlers publish them: every node announces a quorum set of its own.

use std::collections::{BTreeMap, HashMap};

use mbf::Formula;

use super::quorum_set::{Description, QuorumSet};
use crate::error::{Fault, listed, quoted};
use crate::json::Json;
use crate::note::{Note, count};
use crate::options::Setting;

/// The fewest characters of a key that may stand for it.
const KEY_PREFIX: usize = 4;

struct Node {
    key: String,
    description: Description,
    /// Sorted, so that sets which differ only in order are equal.
    set: Option<QuorumSet>,
}

impl Node {
    fn title(&self) -> String {
        quoted(self.description.name.as_ref().unwrap_or(&self.key))
    }
}

pub(crate) fn read(
    entries: &[Json<'_>],
    wanted: Option<&str>,
    notes: &mut Vec<Note>,
) -> Result<Formula, Fault> {
    let nodes = entries.iter().map(|&entry| node(entry));
    let nodes = nodes.collect::<Result<Vec<_>, _>>()?;
    let mut by_key = HashMap::new();
    for (node, entry) in nodes.iter().zip(entries) {
        if by_key.insert(node.key.as_str(), node).is_some() {
            return Err(entry.fault(format!("the key {} is listed twice", quoted(&node.key))));
        }
    }
    let list = format!("a Stellar node list of {}", count(nodes.len(), "node"));
    let set = match wanted {
        Some(wanted) => view_of(find(&nodes, wanted.trim())?, &list, notes)?,
        None => {
            let set = top_tier(&nodes, &by_key)?;
            let size = count(set.keys().len(), "node");
            let message = format!("read {list} and took its top tier of {size}");
            notes.push(Note::info(message).about(Setting::Node));
            set
        }
    };
    let keys = set.keys().into_iter();
    let unlisted: Vec<_> = keys.filter(|key| !by_key.contains_key(key)).collect();
    if !unlisted.is_empty() {
        let keys = listed(unlisted);
        notes.push(Note::warning(format!("the list has no entry for {keys}")));
    }
    let describe = |key: &str| by_key.get(key).map(|node| node.description.clone());
    set.named(|key| describe(key).unwrap_or_default())?
        .sorted()
        .to_formula()
}

fn node(entry: Json<'_>) -> Result<Node, Fault> {
    let entry = entry.object()?;
    let set = entry.get("quorumSet")?.map(quorum_set).transpose()?;
    Ok(Node {
        key: key(entry.require("publicKey")?)?,
        description: Description {
            name: entry.label("name")?,
            domain: entry.label("homeDomain")?,
        },
        // Some crawls write "none" as an empty set with a huge threshold.
        set: set.filter(|set| set.size() > 0).map(QuorumSet::sorted),
    })
}

fn key(value: Json<'_>) -> Result<String, Fault> {
    match value.text("a key")?.trim() {
        "" => Err(value.fault("this key is empty")),
        key => Ok(key.to_owned()),
    }
}

fn quorum_set(value: Json<'_>) -> Result<QuorumSet, Fault> {
    let set = value.object()?;
    let validators = set.items("validators")?.into_iter().map(key);
    let validators: Vec<_> = validators.collect::<Result<_, _>>()?;
    let inner = set.items("innerQuorumSets")?.into_iter().map(quorum_set);
    let inner: Vec<_> = inner.collect::<Result<_, _>>()?;
    let threshold = if validators.is_empty() && inner.is_empty() {
        0
    } else {
        set.require("threshold")?.count()?
    };
    Ok(QuorumSet {
        label: None,
        threshold: usize::try_from(threshold).unwrap_or(usize::MAX),
        validators,
        inner,
    })
}

/// The largest quorum set that every node named in it announces.
fn top_tier<'a>(nodes: &'a [Node], by_key: &HashMap<&str, &Node>) -> Result<&'a QuorumSet, Fault> {
    let mut announcers: BTreeMap<&QuorumSet, &Node> = BTreeMap::new();
    let mut example = None;
    for node in nodes {
        if let Some(set) = &node.set {
            announcers.entry(set).or_insert(node);
            example.get_or_insert(node);
        }
    }
    let Some(example) = example else {
        return Err(Fault::new("no node in this Stellar list has a quorum set"));
    };
    let announces = |key: &str, set| by_key.get(key).is_some_and(|n| n.set.as_ref() == Some(set));
    let mut tiers = Vec::new();
    for (set, announcer) in announcers {
        let keys = set.keys();
        if !keys.is_empty() && keys.iter().all(|key| announces(key, set)) {
            tiers.push((keys.len(), set, announcer));
        }
    }
    tiers.sort_by_key(|&(size, ..)| size);
    let message = match tiers[..] {
        [] => format!(
            "this Stellar list has no top tier, a quorum set that all of its own nodes announce; \
             choose one node's view, such as that of {}",
            example.title()
        ),
        [.., (size, _, one), (largest, _, other)] if size == largest => format!(
            "this Stellar list has more than one top tier of {}; \
             choose one node's view, such as that of {} or {}",
            count(size, "node"),
            one.title(),
            other.title()
        ),
        [.., (_, set, _)] => return Ok(set),
    };
    Err(Fault::new(message).about(Setting::Node))
}

fn view_of<'a>(node: &'a Node, list: &str, notes: &mut Vec<Note>) -> Result<&'a QuorumSet, Fault> {
    let title = node.title();
    let Some(set) = &node.set else {
        return Err(Fault::new(format!("{title} announces no quorum set")).about(Setting::Node));
    };
    let is_member = set.keys().contains(node.key.as_str());
    let aside = if is_member {
        ""
    } else {
        ", which leaves that node out"
    };
    let message = format!("read {list} and took the quorum set of {title}{aside}");
    notes.push(Note::info(message));
    Ok(set)
}

/// The one node that `wanted` means, by the strictest rule that matches any.
fn find<'a>(nodes: &'a [Node], wanted: &str) -> Result<&'a Node, Fault> {
    let name = |node: &'a Node| node.description.name.as_deref();
    let lower = wanted.to_lowercase();
    let rules: [&dyn Fn(&'a Node) -> bool; 4] = [
        &|node| node.key == wanted,
        &|node| name(node) == Some(wanted),
        &|node| name(node).is_some_and(|name| name.to_lowercase() == lower),
        &|node| wanted.len() >= KEY_PREFIX && node.key.starts_with(wanted),
    ];
    let wanted = quoted(wanted);
    for rule in rules {
        let found: Vec<_> = nodes.iter().filter(|&node| rule(node)).collect();
        match found[..] {
            [] => {}
            [node] => return Ok(node),
            _ => {
                let keys = listed(found.iter().map(|node| &node.key));
                let message = format!("{wanted} fits more than one node; their keys are {keys}");
                return Err(Fault::new(message).about(Setting::Node));
            }
        }
    }
    let names = nodes.iter().filter_map(name);
    let similar = listed(names.filter(|name| name.to_lowercase().contains(&lower)));
    let hint = if similar.is_empty() {
        ""
    } else {
        "; there are "
    };
    let message = format!("no node in the list has the key or name {wanted}{hint}{similar}");
    Err(Fault::new(message).about(Setting::Node))
}
