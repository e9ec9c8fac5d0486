//! The policy that both demos run on.

/// Five of seven organisations, each through two of its three nodes.
pub(super) const POLICY: &str = "\
5 of (2 of (a1, a2, a3), 2 of (b1, b2, b3), 2 of (c1, c2, c3), 2 of (d1, d2, d3),
      2 of (e1, e2, e3), 2 of (f1, f2, f3), 2 of (g1, g2, g3))";
