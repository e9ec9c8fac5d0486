//! Stripes in version 2 of the fragment file, where each range of columns is decoded from the
//! blocks that are good there.

mod choose;
mod gather;
mod records;
mod recover;
mod sources;
mod spans;
mod spread;
mod stream;
mod table;
mod tree;

use std::sync::{Arc, OnceLock};

use crate::Manifest;
use crate::format::v2::{Common, Holding, Seal, Shape};
use crate::survey::FragmentFile;
pub(crate) use records::Plan;
pub(crate) use sources::Sources;
pub(crate) use table::{Claims, Contents};
use tree::Tree;

/// What the files of an edition say in this format.
#[derive(Debug)]
pub(crate) struct Body {
    pub(crate) common: Arc<Common>,
    /// `None` if no file has the placement any more. The content can still be had.
    plan: Option<Arc<Plan>>,
    /// Of each file.
    shapes: Vec<Shape>,
    /// Without a plan, the tree whose holders are the files.
    own_tree: Option<Tree>,
    /// `None` if no file has it and some stripe is unknown.
    pub(crate) seal: Option<Seal>,
    contents: OnceLock<Contents>,
    manifest: OnceLock<Option<Manifest>>,
}

impl Body {
    /// The table is read when it is first needed, unless `contents` are given.
    pub(crate) fn new(
        plan: Option<Arc<Plan>>,
        shapes: Vec<Shape>,
        seal: Option<Seal>,
        contents: Option<Contents>,
    ) -> Self {
        let common = Arc::clone(&shapes[0].header.common);
        let own_tree = plan.is_none().then(|| tree_of(&shapes));
        Self {
            common,
            plan,
            shapes,
            own_tree,
            seal,
            contents: contents.map_or_else(OnceLock::new, OnceLock::from),
            manifest: OnceLock::new(),
        }
    }

    pub(crate) fn plan(&self) -> Option<&Plan> {
        self.plan.as_deref()
    }

    pub(crate) fn shape(&self, file: usize) -> &Shape {
        &self.shapes[file]
    }

    /// Adds a file that is taken for that of `node`. There must be a plan.
    pub(crate) fn adopt(&mut self, node: usize) {
        let plan = self
            .plan
            .as_ref()
            .expect("only a plan tells a node's shape");
        self.shapes.push(plan.encoding.shapes[node].clone());
    }

    /// Whether the files that count hold enough positions, if they are sound.
    pub(crate) fn is_sufficient(&self, counts: impl Fn(usize) -> bool) -> bool {
        let files = (0..self.shapes.len()).filter(|&file| counts(file));
        let holders = files.map(|file| self.holder(file)).collect();
        choose::decodable(self.tree(), &holders)[tree::ROOT]
    }

    pub(crate) fn footprint(&self) -> u64 {
        self.tree().footprint(self.common.stripe_size)
    }

    pub(crate) fn contents(&self, files: &[FragmentFile]) -> &Contents {
        self.contents.get_or_init(|| {
            let seal = self.seal.expect("contents were given otherwise");
            Contents::read(&Sources::open(self, files), seal)
        })
    }

    pub(crate) fn manifest(&self, files: &[FragmentFile]) -> Option<&Manifest> {
        let manifest = || {
            let layout = &self.plan()?.encoding.placement.layout;
            self.contents(files).manifest(layout)
        };
        self.manifest.get_or_init(manifest).as_ref()
    }

    fn tree(&self) -> &Tree {
        let planned = self.plan.as_ref().map(|plan| &plan.tree);
        planned.or(self.own_tree.as_ref()).expect("one of the two")
    }

    /// A file's number in the tree.
    fn holder(&self, file: usize) -> usize {
        match self.plan {
            Some(_) => self.shapes[file].header.index,
            None => file,
        }
    }
}

/// The tree of some headers. If they ask for more than any encoder could have written, more and more
/// of the costliest are taken to hold nothing, until the rest fit.
fn tree_of(shapes: &[Shape]) -> Tree {
    let (common, nothing) = (&shapes[0].header.common, Holding::default());
    let mut holdings: Vec<_> = shapes.iter().map(|shape| &shape.header.holding).collect();
    let tree = |holdings: &[&Holding]| {
        Tree::new(common.root, holdings.iter().copied(), common.stripe_size)
    };
    let (mut by_cost, mut left_out) = (Vec::from_iter(0..shapes.len()), 0);
    loop {
        match tree(&holdings) {
            Ok(tree) => return tree,
            Err(_) if left_out == 0 => by_cost.sort_by_cached_key(|&file| {
                let cost = tree(&[holdings[file]]).map(|tree| tree.footprint(common.stripe_size));
                std::cmp::Reverse(cost.unwrap_or(u64::MAX))
            }),
            Err(_) if left_out >= shapes.len() => return Tree::empty(common.root, shapes.len()),
            Err(_) => {}
        }
        left_out = 2 * left_out + 1;
        by_cost
            .iter()
            .take(left_out)
            .for_each(|&file| holdings[file] = &nothing);
    }
}
