//! Deliberate bugs, with which the simulator's tests show that their checks can fail.
//!
//! Cargo turns a feature on for everyone once any crate in a build asks for it, so the feature
//! `deliberate-flaws` alone changes no behaviour. It only compiles
//! `Config::with_deliberate_flaw`, which has to be called as well. Without it, no `Config` can hold
//! a flaw.

/// A way to get the protocols wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(
    not(feature = "deliberate-flaws"),
    expect(unreachable_pub, reason = "only the feature exports it")
)]
pub enum Flaw {
    /// The store rule is the `else if` of the paper's listing, which a server reaches only after
    /// echoes from a quorum.
    ElseIfStore,
    /// Servers and readers take whatever they decode for the committed data.
    SkipReencoding,
    /// A server answers readers with the share that it echoed, before it completes.
    AnswerEarly,
}
