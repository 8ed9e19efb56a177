//! Which transmitter the clock follows when several are heard, and how their paths differ.
//!
//! The transmitter that is followed gives way at once to one whose latest second is of a higher
//! [`Grade`], and to a clearly stronger transmitter of the same station.
//!
//! One true second arrives at the places `x1` and `x2` in the input from two transmitters, so
//! `x2 - x1` measures the difference of their path delays. A scalar Kalman filter averages that.
//! The first transmitter that was fit for a clock is the reference, and each other is measured only
//! against earlier ones. So no error builds up, however often the choice changes.

use std::collections::VecDeque;

use crate::output::transmitter::TransmitterId;
use crate::receive::{Basis, Second};

/// The largest standard deviation of a second that is fit for a clock. Derived: an error of 20 ms
/// is then over six standard deviations.
pub(super) const MAX_UNCERTAINTY_S: f64 = 0.003;
/// A transmitter whose latest second is this far behind another's has stopped. Derived: channels
/// report up to a second apart, so two seconds of lag are normal.
const MAX_LAG_S: f64 = 2.5;
/// How many seconds are kept of each transmitter. Derived: enough to span `MAX_LAG_S`.
const KEPT_SECONDS: usize = 4;
/// How much stronger a transmitter of the same station must be to take over. Derived: twice the
/// scatter of a weak signal's C/N0, so that equal signals do not take turns.
const HYSTERESIS_DB: f64 = 6.0;
/// The variance that a path difference gains in a second. Assumed: the sky wave moves it by 0.3 ms
/// in an hour.
const PROCESS_NOISE_S2: f64 = 0.3e-3 * 0.3e-3 / 3600.0;
/// For how many seconds the error of a tracked second persists. So many measurements count as one.
/// Assumed: the order of the timing loop's memory.
const CORRELATION_SECONDS: f64 = 100.0;

/// How useful a second is, from the least.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Grade {
    Undated,
    Dated,
    Confirmed,
    FitForClock,
}

impl Grade {
    fn of(second: &Second) -> Self {
        match second.basis {
            Some(Basis::Confirmed) if second.uncertainty_s <= MAX_UNCERTAINTY_S => {
                Self::FitForClock
            }
            Some(Basis::Confirmed) => Self::Confirmed,
            Some(_) => Self::Dated,
            None => Self::Undated,
        }
    }
}

/// How much later a transmitter's seconds arrive than those of the reference.
#[derive(Debug)]
struct Path {
    id: TransmitterId,
    excess_s: f64,
    /// The variance of `excess_s`; `None` until it has been measured.
    variance_s2: Option<f64>,
    /// The latest seconds that were fit for a clock.
    recent: VecDeque<Second>,
}

impl Path {
    /// Updates the estimate with one true second, as heard on this path and on an earlier one.
    fn measure(&mut self, own: &Second, other: &Second, other_excess_s: f64) {
        let measured_s = own.tracked_offset_s - other.tracked_offset_s + other_excess_s;
        let noise_s2 = CORRELATION_SECONDS * own.uncertainty_s.hypot(other.uncertainty_s).powi(2);
        let prior_s2 = self.variance_s2.map(|variance_s2| variance_s2 + PROCESS_NOISE_S2);
        let gain = prior_s2.map_or(1.0, |prior_s2| prior_s2 / (prior_s2 + noise_s2));
        self.excess_s += gain * (measured_s - self.excess_s);
        self.variance_s2 = Some(gain * noise_s2);
    }

    fn same_second(&self, second: &Second) -> Option<Second> {
        self.recent.iter().find(|own| own.utc == second.utc).cloned()
    }
}

/// Chooses the transmitter to follow.
#[derive(Debug, Default)]
pub(super) struct Choice {
    pub followed: Option<TransmitterId>,
    /// The latest second of each transmitter that has not stopped.
    latest: Vec<Second>,
    /// In the order in which they were first fit for a clock.
    paths: Vec<Path>,
}

impl Choice {
    /// Takes a second from any transmitter. Gives the latest second of the one that is followed, if
    /// that second is new or the choice has changed.
    pub fn take(&mut self, second: &Second) -> Option<Second> {
        let id = TransmitterId::from(second);
        if Grade::of(second) == Grade::FitForClock {
            self.measure_path(second);
        }
        self.latest.retain(|other| TransmitterId::from(other) != id);
        self.latest.push(second.clone());
        let newest_s = self.latest.iter().map(|it| it.tracked_offset_s).fold(f64::MIN, f64::max);
        self.latest.retain(|it| newest_s - it.tracked_offset_s < MAX_LAG_S);

        let present = self.latest.iter().find(|&it| Some(it.into()) == self.followed);
        let better = |leader, next| if outranks(next, leader) { next } else { leader };
        let best = present.into_iter().chain(&self.latest).reduce(better)?;
        let before = self.followed.replace(best.into());
        (self.followed == Some(id) || self.followed != before).then(|| best.clone())
    }

    /// How much later a transmitter's seconds arrive than those of the first that was followed.
    /// It is zero until both have been heard together.
    pub fn excess_path_s(&self, id: TransmitterId) -> f64 {
        self.paths.iter().find(|path| path.id == id).map_or(0.0, |path| path.excess_s)
    }

    fn measure_path(&mut self, second: &Second) {
        let id = TransmitterId::from(second);
        let own = self.paths.iter().position(|path| path.id == id).unwrap_or_else(|| {
            self.paths.push(Path { id, excess_s: 0.0, variance_s2: None, recent: VecDeque::new() });
            self.paths.len() - 1
        });
        let recent = &mut self.paths[own].recent;
        recent.push_back(second.clone());
        recent.drain(..recent.len().saturating_sub(KEPT_SECONDS));

        let heard = self.paths.iter().map(|path| path.same_second(second)).enumerate();
        let heard: Vec<_> = heard.filter_map(|(index, same)| Some((index, same?))).collect();
        let Some(((earliest, reference), others)) = heard.split_first() else { return };
        let reference_excess_s = self.paths[*earliest].excess_s;
        // Each pair is measured once, when the later of its two seconds comes.
        for (index, same) in others.iter().filter(|(index, _)| [*earliest, *index].contains(&own)) {
            self.paths[*index].measure(same, reference, reference_excess_s);
        }
    }
}

/// Whether the transmitter of one second is to be preferred to that of another.
fn outranks(challenger: &Second, leader: &Second) -> bool {
    let is_better = if challenger.station == leader.station {
        let strengths = challenger.cn0_dbhz.zip(leader.cn0_dbhz);
        strengths.is_some_and(|(own, other)| own > other + HYSTERESIS_DB)
    } else {
        // C/N0 does not rank the timing of different codes. Without a time, the station is only
        // the receiver's guess, and its latest guess is the best.
        Grade::of(leader) == Grade::Undated && challenger.tracked_offset_s > leader.tracked_offset_s
    };
    (Grade::of(challenger), is_better) > (Grade::of(leader), false)
}
