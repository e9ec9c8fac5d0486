//! The ways in which servers and dispersers misbehave.

/// What the faulty servers do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Adversary {
    /// They send nothing.
    Silent,
    /// They damage the fragment, the proof, the commitment or the encoding of all that they send.
    Corrupt,
    /// They vote for one file towards some peers and for another towards the rest, with valid shares.
    Equivocate,
    /// They follow the protocol towards some servers, and tell the rest little or nothing.
    Withhold,
    /// They repeat their own messages, pass on those of others, and send those of another instance.
    Replay,
    /// They send many votes for many commitments, some of absurd length, and many requests.
    Flood,
    /// They crash, also in the middle of a step, and restart from what they persisted. They are
    /// held to every guarantee, so any set may do this.
    Crash,
    /// Each picks one of the others.
    Mixed,
}

impl Adversary {
    /// Every adversary.
    pub const ALL: &[Self] = &[
        Self::Silent,
        Self::Corrupt,
        Self::Equivocate,
        Self::Withhold,
        Self::Replay,
        Self::Flood,
        Self::Crash,
        Self::Mixed,
    ];

    /// Its name in lower case.
    #[must_use]
    pub fn name(self) -> &'static str {
        match self {
            Self::Silent => "silent",
            Self::Corrupt => "corrupt",
            Self::Equivocate => "equivocate",
            Self::Withhold => "withhold",
            Self::Replay => "replay",
            Self::Flood => "flood",
            Self::Crash => "crash",
            Self::Mixed => "mixed",
        }
    }

    /// What such a server does when it is also the disperser.
    pub(crate) fn cheat(self) -> Option<Cheat> {
        match self {
            Self::Silent => Some(Cheat::Silent),
            Self::Corrupt => Some(Cheat::NoCodeword),
            Self::Equivocate => Some(Cheat::TwoFiles),
            Self::Withhold => Some(Cheat::Partial),
            Self::Replay | Self::Flood | Self::Crash | Self::Mixed => None,
        }
    }
}

/// What a faulty disperser does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Cheat {
    /// It sends nothing.
    Silent,
    /// It changes one fragment before it commits. In a layout with no redundancy there, the result
    /// is just the encoding of another file.
    NoCodeword,
    /// It commits to a codeword whose padding is not zero, if the size leaves any padding.
    BadPadding,
    /// It sends one file to some servers and another to the rest, and swaps them after a restart.
    TwoFiles,
    /// It reaches only some servers.
    Partial,
}

impl Cheat {
    /// Every cheat.
    pub const ALL: &[Self] = &[
        Self::Silent,
        Self::NoCodeword,
        Self::BadPadding,
        Self::TwoFiles,
        Self::Partial,
    ];

    /// Its name in lower case, such as `two-files`.
    #[must_use]
    pub fn name(self) -> &'static str {
        match self {
            Self::Silent => "silent",
            Self::NoCodeword => "no-codeword",
            Self::BadPadding => "bad-padding",
            Self::TwoFiles => "two-files",
            Self::Partial => "partial",
        }
    }
}
