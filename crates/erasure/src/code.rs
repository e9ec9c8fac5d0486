//! A policy that has been planned and is ready to encode.

use std::collections::BTreeMap;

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
