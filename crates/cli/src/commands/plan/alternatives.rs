//! The codes that the report and the picture set beside a plan.

use monotone_erasure::mbf::BigRational;
use monotone_erasure::plan::{Baseline, Comparison};

pub(super) enum Kind {
    ByStake { is_exact: bool },
    OnFewer,
    OnAll,
    Replication,
}

pub(super) struct Alternative {
    pub(super) kind: Kind,
    pub(super) symbols: usize,
    pub(super) needed: usize,
    pub(super) cost: BigRational,
}

impl Alternative {
    pub(super) fn expansion(&self) -> f64 {
        self.symbols as f64 / self.needed as f64
    }
}

/// A code with one symbol a node is left out where sharing by stake does as well: nobody would use
/// it there, and it would flatter the plan.
pub(super) fn of(comparison: &Comparison) -> impl Iterator<Item = Alternative> {
    let plain = |kind, code: Baseline| Alternative {
        kind,
        symbols: code.nodes(),
        needed: code.needed(),
        cost: comparison.cost(code),
    };
    let stake = comparison.reed_solomon_by_stake();
    let is_rival = |other: &Alternative| stake.is_none_or(|code| other.cost < *code.cost());
    let by_stake = stake.map(|code| Alternative {
        kind: Kind::ByStake {
            is_exact: code.is_exact(),
        },
        symbols: code.symbols(),
        needed: code.needed(),
        cost: code.cost().clone(),
    });
    let on_fewer = (comparison.reed_solomon_on_fewer()).map(|code| plain(Kind::OnFewer, code));
    let on_all = Some(plain(Kind::OnAll, comparison.reed_solomon()));
    let copies = Some(plain(Kind::Replication, comparison.replication()));
    let all = [
        by_stake,
        on_fewer.filter(is_rival),
        on_all.filter(is_rival),
        copies,
    ];
    all.into_iter().flatten()
}
