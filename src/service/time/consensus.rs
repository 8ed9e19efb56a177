//! Whether the signals that are heard agree about the time.
//!
//! Each dated second or minute ties a true time `u` to a place `x` in the input. Two of them are on
//! the same timeline if
//!
//! ```text
//! |(u1 - u2) - (x1 - x2)| <= MAX_SKEW_S + MAX_CLOCK_ERROR |x1 - x2|
//! ```
//!
//! Nothing here can tell which of two timelines is the true one, so neither may be served.

use crate::receive::{Basis, Event};
use crate::station::Station;

/// How far apart two stations' seconds may arrive. Derived: 20,000 km of path are 67 ms.
const MAX_SKEW_S: f64 = 0.1;
/// The largest relative error of the sample clock. Derived: the receiver follows no larger one.
const MAX_CLOCK_ERROR: f64 = 1.2e-3;
/// How long a time counts after the place that it dates. Derived: a minute may be reported a frame
/// after its start, and the next one a frame later.
const CLAIM_LIFE_S: f64 = 130.0;

/// The times from one station that lie on one timeline.
#[derive(Debug, Clone, Copy)]
struct Claim {
    station: Station,
    /// The first and the last place in the input that it dates, and the true time at the last.
    first_s: f64,
    last_s: f64,
    unix_s: i64,
}

impl Claim {
    /// By how much this timeline is ahead of another.
    fn lead_s(&self, other: &Self) -> f64 {
        (self.unix_s - other.unix_s) as f64 - (self.last_s - other.last_s)
    }

    fn agrees_with(&self, other: &Self) -> bool {
        let elapsed_s = (self.last_s - other.last_s).abs();
        self.lead_s(other).abs() <= MAX_SKEW_S + MAX_CLOCK_ERROR * elapsed_s
    }

    /// Two timelines of one station are two signals only if they overlap. If one follows the other,
    /// the signal has jumped or had a leap second, which the guard judges.
    fn contradicts(&self, other: &Self) -> bool {
        let overlaps = self.first_s <= other.last_s && other.first_s <= self.last_s;
        !self.agrees_with(other) && (self.station != other.station || overlaps)
    }
}

/// Two signals that give different times.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Dispute {
    pub stations: [Station; 2],
    /// By how much the second signal is ahead of the first.
    pub lead_s: f64,
}

/// Compares the times that all signals have given lately.
#[derive(Debug, Default)]
pub(super) struct Consensus {
    claims: Vec<Claim>,
}

impl Consensus {
    /// Takes an event from any station. A time in holdover was not heard, so it does not count.
    pub fn note(&mut self, event: &Event) {
        let (station, at_s, dated) = match event {
            Event::Second(it) => (it.station, it.tracked_offset_s, it.utc.zip(it.basis)),
            Event::Minute(it) => (it.station, it.offset_s, Some((it.utc, it.basis))),
            _ => return,
        };
        if let Some((utc, _)) = dated.filter(|&(_, basis)| basis != Basis::Holdover) {
            self.take(station, at_s, utc.timestamp());
        }
    }

    fn take(&mut self, station: Station, at_s: f64, unix_s: i64) {
        self.claims.retain(|claim| at_s - claim.last_s < CLAIM_LIFE_S);
        let new = Claim { station, first_s: at_s, last_s: at_s, unix_s };
        match self.claims.iter_mut().find(|it| it.station == station && it.agrees_with(&new)) {
            Some(claim) if at_s > claim.last_s => (claim.last_s, claim.unix_s) = (at_s, unix_s),
            Some(_) => {}
            None => self.claims.push(new),
        }
    }

    pub fn dispute(&self) -> Option<Dispute> {
        self.claims.iter().find_map(|first| {
            let second = self.claims.iter().find(|other| other.contradicts(first))?;
            Some(Dispute {
                stations: [first.station, second.station],
                lead_s: second.lead_s(first),
            })
        })
    }
}

#[cfg(test)]
mod tests {
    use std::ops::Range;

    use super::*;

    /// The seconds, of 600, in which there is a dispute. Each signal has a station, the seconds in
    /// which it is heard, and how far it is ahead. The sample clock is 500 ppm fast.
    fn disputed(signals: &[(&str, Range<i64>, f64)]) -> Vec<i64> {
        let mut consensus = Consensus::default();
        let is_disputed = |second: &i64| {
            for (name, _, ahead_s) in signals.iter().filter(|it| it.1.contains(second)) {
                let at_s = (*second as f64 - ahead_s.fract()) * 1.0005;
                consensus.take(name.parse().unwrap(), at_s, second + *ahead_s as i64);
            }
            consensus.dispute().is_some()
        };
        (0..600).filter(is_disputed).collect()
    }

    #[test]
    fn stations_that_differ_by_their_paths_agree() {
        assert!(disputed(&[("msf", 0..600, 0.0), ("wwvb", 100..200, -0.03)]).is_empty());
    }

    #[test]
    fn another_time_is_a_dispute_until_it_has_been_gone_for_two_frames() {
        for (other, ahead_s) in [("dcf77", 3600.0), ("dcf77", -1.0), ("jjy", 0.4), ("msf", 60.0)] {
            let seconds = disputed(&[("msf", 0..600, 0.0), (other, 100..200, ahead_s)]);
            assert_eq!(seconds, Vec::from_iter(100..329), "{other}, {ahead_s} s ahead");
        }
    }

    #[test]
    fn one_signal_that_steps_is_left_to_the_guard() {
        assert!(disputed(&[("msf", 0..300, 0.0), ("msf", 300..600, -1.0)]).is_empty());
    }
}
