//! Flags that list nodes, such as `--set` and `--faulty`.

use monotone_erasure::mbf::{self, Formula, NodeSet, Term};

use crate::failure::{Failure, Outcome};

/// The nodes that the lists name, one by one or by their groups.
pub(super) fn read(policy: &Formula, flag: &str, lists: &[String]) -> Outcome<NodeSet> {
    let mut set = NodeSet::new();
    for name in lists.iter().flat_map(|list| names(policy, list)) {
        let term = find(policy, &name).ok_or_else(|| {
            let name = mbf::quote(&name);
            Failure::usage(format_args!(
                "{flag} names {name}, which is no node or group of the policy"
            ))
        })?;
        add_nodes(term, &mut set);
    }
    Ok(set)
}

/// A list is one name as it stands, or names as a report quotes them, or plain names and commas.
fn names(policy: &Formula, list: &str) -> Vec<String> {
    if find(policy, list).is_some() {
        return vec![list.to_owned()];
    }
    if list.contains('"')
        && let Ok(quoted) = format!("any of ({list})").parse::<Formula>()
    {
        return quoted.nodes().to_vec();
    }
    let names = list.split(',').map(str::trim);
    names
        .filter(|name| !name.is_empty())
        .map(str::to_owned)
        .collect()
}

fn find<'a>(policy: &'a Formula, name: &str) -> Option<Term<'a>> {
    let group = || policy.gates().find(|gate| gate.label() == Some(name));
    (policy.index_of(name).map(Term::Node)).or_else(|| group().map(Term::Gate))
}

fn add_nodes(term: Term<'_>, set: &mut NodeSet) {
    match term {
        Term::Node(node) => set.extend([node]),
        Term::Gate(gate) => gate.children().for_each(|(child, _)| add_nodes(child, set)),
    }
}
