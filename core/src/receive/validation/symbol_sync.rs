//! A lock detector for symbol timing: whether the seconds on one side of an instant lie where the
//! clock has them, and hold the timeline's symbols. The margin alone would let noise pass for any time.
//!
//! It is a set of CUSUMs, run from the far end of the signal towards the instant:
//!
//! ```text
//! A[n,d] = max(0, A[n-1,d] + a[n,d])    a: by how much second n fits better than shifted by d
//! S[n]   = max(0, S[n-1] + s[n])        s: by how much it fits the timeline better than random symbols
//! ```
//!
//! There is sync when every A has half the margin, and S the whole margin.

use super::dating::HALF_MARGIN_NATS;
use crate::receive::search::MARGIN_NATS;
use crate::receive::soft::{SHIFTS, SoftSymbol};

/// The least support that one second gives. A misheard second is for the change-point test to weigh.
/// Empirical; checked by `never-wrong` in `sim/`, as is the next.
pub const MIN_SUPPORT_NATS: f32 = -2.4;
/// Close to an end of the input, only this much is asked of each second for which there is room.
const NATS_PER_SECOND: f32 = 0.5;

#[derive(Clone)]
pub struct SymbolSync {
    alignment: [f32; SHIFTS.len()],
    support: f32,
    seconds: u32,
    /// The first second is at an end of the input, and whether it had a signal too.
    is_at_end: bool,
    has_signal_at_end: bool,
    /// In a recording the smallest shifts are left to what the clock learns later.
    tests_smallest_shifts: bool,
}

impl SymbolSync {
    /// `at_end` is the first second to be taken, if the input ends just outside it.
    pub fn new(at_end: Option<&SoftSymbol>, tests_smallest_shifts: bool) -> Self {
        Self {
            alignment: [0.0; SHIFTS.len()],
            support: 0.0,
            seconds: 0,
            is_at_end: at_end.is_some(),
            has_signal_at_end: at_end.is_some_and(SoftSymbol::is_present),
            tests_smallest_shifts,
        }
    }

    pub fn update(&mut self, symbol: &SoftSymbol, support_nats: f32) {
        for (sum, lead) in self.alignment.iter_mut().zip(symbol.alignment) {
            *sum = (*sum + lead).max(0.0);
        }
        self.support = (self.support + support_nats.max(MIN_SUPPORT_NATS)).max(0.0);
        self.seconds = self.seconds.saturating_add(1);
    }

    pub fn is_synchronised(&self) -> bool {
        // The outermost two seconds may have no edge.
        let room_s = self.seconds.saturating_sub(2);
        let needed = match self.has_signal_at_end {
            true => HALF_MARGIN_NATS.min(NATS_PER_SECOND * room_s as f32),
            false => HALF_MARGIN_NATS,
        };
        let skipped = usize::from(!self.tests_smallest_shifts);
        let shifts = &self.alignment[skipped..SHIFTS.len() - skipped];
        // Part of a frame may have too few symbols that are known.
        let is_supported = self.support >= MARGIN_NATS || (self.is_at_end && room_s < 60);
        is_supported && shifts.iter().all(|&sum| sum >= needed)
    }

    /// Takes some seconds with their supports. Says whether there is sync before the first, and
    /// after each.
    pub fn run<'a>(
        &mut self,
        seconds: impl Iterator<Item = (&'a SoftSymbol, &'a f32)>,
    ) -> Vec<bool> {
        let mut outcomes = vec![self.is_synchronised()];
        for (symbol, &support_nats) in seconds {
            self.update(symbol, support_nats);
            outcomes.push(self.is_synchronised());
        }
        outcomes
    }
}
