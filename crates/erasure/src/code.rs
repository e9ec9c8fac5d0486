//! A policy that has been planned and is ready to encode.

use std::collections::{BTreeMap, HashSet};

use mbf::{BigUint, Builder};
use mec::Layout;
use plan::Plan;

use crate::Error;

/// Each node's fragment, by the node's name. A node that stores nothing has no entry.
pub type Fragments = BTreeMap<String, Vec<u8>>;

/// A planned policy, for encoding many times.
///
/// ```
/// let code = monotone_erasure::Code::new("2 of (a, b, any of (c, d, e))")?;
/// assert_eq!(code.plan().expansion().to_string(), "2");
/// assert!(code.encode(b"data")?.keys().eq(["a", "b"]));
/// # Ok::<(), monotone_erasure::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Code {
    plan: Plan,
    layout: Layout,
}

impl Code {
    /// The code with the least storage for a policy in the [policy language](mbf).
    ///
    /// # Errors
    ///
    /// The text is no policy, or the policy is past a limit of the planner or the coder.
    pub fn new(policy: &str) -> Result<Self, Error> {
        Self::from_plan(plan::plan(&policy.parse()?)?)
    }

    /// The code with the least storage that nodes with `threshold` of the stake can decode. The
    /// threshold is written as in a policy, such as `>2/3` or `>=34%`.
    ///
    /// The nodes keep the order of the list, also those without stake.
    ///
    /// # Errors
    ///
    /// The threshold cannot be read or met, a name is invalid or repeated, or as for
    /// [`new`](Self::new).
    pub fn for_stakes(
        threshold: &str,
        stakes: impl IntoIterator<Item = (impl AsRef<str>, impl Into<BigUint>)>,
    ) -> Result<Self, Error> {
        let (mut builder, mut names, mut children) = (Builder::new(), HashSet::new(), Vec::new());
        for (name, stake) in stakes {
            let name = name.as_ref();
            children.push((
                builder.node(name).map_err(Error::Stakes)?,
                stake.into().into(),
            ));
            if let Some(name) = names.replace(name.to_owned()) {
                return Err(Error::RepeatedName { name });
            }
        }
        let root = (threshold.parse()).and_then(|threshold| builder.weighted(&threshold, children));
        let policy = root.and_then(|root| builder.finish(root));
        Self::from_plan(plan::plan(&policy.map_err(Error::Stakes)?)?)
    }

    /// The code for a plan from a [`Planner`](plan::Planner), which takes prices, caps and methods.
    ///
    /// # Errors
    ///
    /// The plan is past a limit of the coder.
    pub fn from_plan(plan: Plan) -> Result<Self, Error> {
        let layout = Layout::new(plan.layout())?;
        Ok(Self { plan, layout })
    }

    /// Who stores what, and how close that is to the least possible.
    #[must_use]
    pub fn plan(&self) -> &Plan {
        &self.plan
    }

    /// The layout, for a [`mec::Coder`] or an [`archive::Encoder`].
    #[must_use]
    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    /// The same code for verifiable shards, which are checked one by one against a commitment.
    /// Keep the result: it holds the coder's tables.
    #[must_use]
    pub fn shards(&self) -> shard::Code {
        let code = shard::Code::new(self.plan.policy(), &self.layout);
        code.expect("a plan stores on its policy's nodes alone")
    }

    /// Stores files and folders by name, at [`archive::Sites`], as the `mec` command does.
    #[must_use]
    pub fn archiver(&self) -> archive::Archiver {
        archive::Archiver::new(&self.layout).policy(self.plan.policy())
    }

    /// Encodes `data` into fragments for [`decode`](crate::decode).
    ///
    /// # Errors
    ///
    /// The layout or the data is past a limit of the fragment file.
    pub fn encode(&self, data: &[u8]) -> Result<Fragments, Error> {
        let files = archive::encode_bytes(&self.layout, data)?;
        Ok(self.layout.nodes().iter().cloned().zip(files).collect())
    }
}
