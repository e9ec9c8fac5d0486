//! Believing what a kernel says.

use crate::Config;

/// What the servers claim about one subject, such as which commitment an instance completed.
///
/// No tolerated set of faulty servers is a kernel, so a claim that a kernel makes is one that an
/// honest server makes. Only a server's first claim counts.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Claims<T> {
    config: Config,
    claims: Vec<Option<T>>,
    /// A member of the first kernel that agreed.
    witness: Option<usize>,
}

impl<T: Eq> Claims<T> {
    /// No claims yet.
    #[must_use]
    pub fn new(config: &Config) -> Self {
        Self {
            config: config.clone(),
            claims: config.servers().iter().map(|_| None).collect(),
            witness: None,
        }
    }

    /// Records a server's claim, and gives what is now [believed](Self::believed).
    ///
    /// An index that names no server claims nothing.
    pub fn add(&mut self, server: usize, claim: T) -> Option<&T> {
        if let Some(slot @ None) = self.claims.get_mut(server) {
            *slot = Some(claim);
            let agrees = |other: usize| self.claims[other] == self.claims[server];
            if self.witness.is_none() && self.config.is_kernel(agrees) {
                self.witness = Some(server);
            }
        }
        self.believed()
    }

    /// The first claim that a kernel made.
    #[must_use]
    pub fn believed(&self) -> Option<&T> {
        self.of(self.witness?)
    }

    /// What is believed, if a whole quorum claims it.
    #[must_use]
    pub fn by_quorum(&self) -> Option<&T> {
        let believed = self.believed()?;
        let agrees = |server| self.of(server) == Some(believed);
        self.config.is_quorum(agrees).then_some(believed)
    }

    /// What this server claimed.
    #[must_use]
    pub fn of(&self, server: usize) -> Option<&T> {
        self.claims.get(server)?.as_ref()
    }

    /// Whether two servers have claimed different things.
    pub(crate) fn conflict(&self) -> bool {
        let mut claims = self.claims.iter().flatten();
        let first = claims.next();
        claims.any(|claim| Some(claim) != first)
    }
}
