//! Telling a slow node from a slow link. Asking more nodes helps with the first, and only adds to
//! the load on the second.

use std::time::{Duration, Instant};

/// A node from which this many bytes came since the last look is sending.
const SENDING: u64 = 8 << 10;
/// A node that is sending may take this many times as long as the first that answered.
const SLOWEST: u32 = 3;
/// Bytes without an answer stretch the time-out at most this many times, or a liar could dribble.
const LONGEST_STRETCH: u32 = 20;

#[derive(Debug, PartialEq)]
pub(super) enum Verdict {
    Wait,
    Widen,
    GiveUp,
}

/// The clock of one read.
#[derive(Debug)]
pub(super) struct Patience {
    timeout: Duration,
    start: Instant,
    first_answer: Option<Duration>,
    last_progress: Instant,
    /// The bytes received from each node at the last look.
    received: Vec<u64>,
}

impl Patience {
    pub(super) fn new(timeout: Duration, received: Vec<u64>) -> Self {
        let start = Instant::now();
        Self {
            timeout,
            start,
            first_answer: None,
            last_progress: start,
            received,
        }
    }

    pub(super) fn on_answer(&mut self) {
        self.first_answer.get_or_insert(self.start.elapsed());
        self.last_progress = Instant::now();
    }

    /// What to do about the `awaited` nodes, none of which has answered for a while.
    pub(super) fn judge(&mut self, awaited: &[usize], received: Vec<u64>) -> Verdict {
        self.judge_at(Instant::now(), awaited, received)
    }

    fn judge_at(&mut self, now: Instant, awaited: &[usize], received: Vec<u64>) -> Verdict {
        let before = std::mem::replace(&mut self.received, received);
        let is_sending = |&node: &usize| self.received[node] >= before[node] + SENDING;
        let elapsed = now - self.start;
        if awaited.iter().any(is_sending) && elapsed / LONGEST_STRETCH < self.timeout {
            self.last_progress = now;
        }
        let fair_time = self
            .first_answer
            .map_or(self.timeout, |first| SLOWEST * first);
        if now - self.last_progress >= self.timeout {
            Verdict::GiveUp
        } else if awaited.iter().all(is_sending) && elapsed < fair_time {
            Verdict::Wait
        } else {
            Verdict::Widen
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Verdict::{GiveUp, Wait, Widen};
    use super::*;

    /// The verdicts at these seconds on two nodes that send at these rates.
    fn verdicts<const N: usize>(
        first_answer: Option<u64>,
        rates: [u64; 2],
        seconds: [u64; N],
    ) -> [Verdict; N] {
        let mut patience = Patience::new(Duration::from_secs(30), vec![0, 0]);
        patience.first_answer = first_answer.map(Duration::from_secs);
        seconds.map(|second| {
            let now = patience.start + Duration::from_secs(second);
            patience.judge_at(now, &[0, 1], rates.map(|rate| rate * second).into())
        })
    }

    #[test]
    fn a_slow_link_is_waited_for_but_not_for_ever() {
        let found = verdicts(None, [SENDING; 2], [1, 29, 100, 599, 630]);
        assert_eq!(found, [Wait, Wait, Widen, Widen, GiveUp]);
    }

    #[test]
    fn a_silent_or_much_slower_node_is_passed_over() {
        assert_eq!(verdicts(None, [SENDING, 0], [1]), [Widen]);
        assert_eq!(verdicts(Some(1), [SENDING; 2], [2, 3]), [Wait, Widen]);
        assert_eq!(verdicts(None, [0, 0], [1, 30]), [Widen, GiveUp]);
    }
}
