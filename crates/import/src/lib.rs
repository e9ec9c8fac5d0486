//! Reads Stellar quorum sets, stake lists and threshold JSON as trust policies.
