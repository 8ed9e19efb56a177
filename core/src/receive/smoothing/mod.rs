//! The fine measurement of a track's seconds and of the sample clock.
//!
//! The track's own clock is made to hold on to any signal, and the lock relies on it. The vernier
//! only refines what is reported, by a few milliseconds at most. It times the `marks` in the
//! channel's whole bandwidth and counts the carrier's `cycles`. Where the `claim` holds that these
//! measure the sample clock, the seconds are carried on them.

mod bank;
mod claim;
mod cycles;
mod edges;
mod fading;
mod marks;
mod trend;

use self::bank::{Bank, Estimate, Wander};
use self::claim::Claim;
use self::cycles::{Count, Cycles, Restart};
use self::marks::Marks;
use super::detect::Coherent;
use super::event::{Summary, Timebase};
use super::front::FrontEnd;
use super::soft::SmoothedTiming;
use super::timing::SecondClock;
use crate::station::Station;

/// In seconds: an oven, a crystal in still air, one in a draught, a restless path, and small steps.
const WANDERS: [Wander; 5] = [
    Wander { value: 3e-8, slope: 1e-10, weight: 1.0 },
    Wander { value: 3e-7, slope: 2e-9, weight: 1.0 },
    Wander { value: 3e-6, slope: 2e-8, weight: 0.3 },
    Wander { value: 3e-5, slope: 1e-7, weight: 0.1 },
    Wander { value: 4e-4, slope: 1e-9, weight: 1e-3 },
];
/// About how far the seconds move when they are timed by another feature, and when samples are lost.
const SHIFT_S: f64 = 1e-3;
const STEP_S: f64 = 8e-3;
/// For so many seconds after a step, the track's clock may not have followed it.
const STEP_LASTS: f64 = 60.0;
/// They have moved when marks, each less its allowance, add up to so many standard deviations.
const MOVED_SIGMAS: f64 = 8.0;
const ALLOWANCE_SIGMAS: f64 = 0.75;
/// From further off than this, the marks do not find their way back to the track's clock.
const REACH_S: f64 = 0.025;
/// A refinement is not reported if it is larger than this, or less sure than that.
const MOST_REFINEMENT_S: f64 = 0.01;
const MOST_UNCERTAINTY_S: f64 = 2.5e-3;
/// So many seconds past the last mark the carrier is no longer relied on, and then nor are the marks.
const LONGEST_UNMARKED: f64 = 15.0;
const LONGEST_COAST: f64 = 3600.0;
/// How much later than the ground wave a sky wave may come, which fading is the sign of.
const SKY_WAVE_S: f64 = 5e-4;

/// Every place here is in the input, less the number of its second.
pub(super) struct Smoother {
    station: Station,
    marks: Marks,
    /// Follows the marks alone.
    line: Bank,
    cycles: Cycles,
    claim: Option<Claim>,
    /// The number of the second in hand, of the last with a mark, and of the last step.
    second: f64,
    marked: f64,
    stepped: f64,
    /// The sums that find a step: of early marks and of late ones.
    strays: [f64; 2],
}

fn coarse(clock: &SecondClock, second: f64) -> Estimate {
    Estimate::new(clock.start_s - second, clock.uncertainty_s())
}

fn line(clock: &SecondClock, second: f64) -> Bank {
    let rate = Estimate::new(clock.period_s - 1.0, clock.period_uncertainty_s()).widened(20e-6);
    Bank::new(&WANDERS, coarse(clock, second).widened(3.0 * SHIFT_S), rate)
}

impl Smoother {
    /// Begins before the second that the clock points at.
    pub fn new(station: Station, front: &FrontEnd, clock: &SecondClock, first: &Coherent) -> Self {
        let scale = front.dial.scale(station, first.phasor.speed);
        let mut line = line(clock, 1.0);
        line.advance(-1.0);
        Self {
            station,
            marks: Marks::new(front),
            line,
            cycles: Cycles::new(scale, &first.phasor),
            claim: None,
            second: 0.0,
            marked: f64::MIN,
            stepped: f64::MIN,
            strays: [0.0; 2],
        }
    }

    /// Takes the next second, which the clock points at.
    pub fn read(
        &mut self,
        front: &FrontEnd,
        clock: &SecondClock,
        heard: Option<&Coherent>,
    ) -> SmoothedTiming {
        self.second += 1.0;
        self.line.advance(1.0);
        let coarse_s = coarse(clock, self.second);
        let has_strayed =
            (self.line.value().value - coarse_s.value).abs() > REACH_S + 3.0 * coarse_s.deviation();
        if has_strayed {
            self.line = line(clock, self.second);
            self.cycles.interrupt();
        }
        let count = self.count(front, heard);
        if has_strayed {
            self.start_again(&count, 0.0);
        }
        let own_s = heard.and_then(|heard| self.mark(front, heard, &count));

        self.report(coarse_s, own_s, &count)
    }

    fn report(&self, coarse_s: Estimate, own_s: Option<Estimate>, count: &Count) -> SmoothedTiming {
        let mut fine = SmoothedTiming {
            phase: count.own,
            timebase: self.without_carrier(),
            ..SmoothedTiming::default()
        };
        let (start_s, timebase) = match self.second - self.marked {
            ..=LONGEST_UNMARKED => self.start(count),
            ..=LONGEST_COAST => (self.line.value(), fine.timebase),
            _ => return fine,
        };
        // One stray mark may be the first after a step.
        let stray_s = own_s.map(|own_s| own_s.minus(start_s)).filter(|it| it.sigmas().abs() > 4.0);
        let start_s = start_s.widened(stray_s.map_or(0.0, |it| it.value.abs().min(SHIFT_S)));
        let apart_s = start_s.minus(coarse_s);
        let is_fit =
            start_s.deviation() < MOST_UNCERTAINTY_S && apart_s.value.abs() < MOST_REFINEMENT_S;
        let start_s = if is_fit {
            (fine.own_s, fine.timebase) = (own_s.map(|it| self.second + it.value), timebase);
            start_s.widened(self.bias_s()).widened(self.marks.lag_s())
        } else {
            // The track's clock is slow to notice a small step.
            let is_fresh = self.second - self.stepped < STEP_LASTS;
            let doubt_s = coarse_s.widened(if is_fresh { start_s.deviation() } else { 0.0 });
            doubt_s.widened((apart_s.value.powi(2) - 4.0 * apart_s.variance).max(0.0).sqrt())
        };
        SmoothedTiming { start_s: Some((self.second + start_s.value, start_s.deviation())), ..fine }
    }

    fn count(&mut self, front: &FrontEnd, heard: Option<&Coherent>) -> Count {
        let middle_s = self.second + self.line.value().value + 0.5;
        // A track may have begun on a sideband, or before the tuner had caught a drift.
        if let Some(heard) = heard.filter(|_| !self.cycles.scale.is_absolute) {
            let scale = front.dial.scale(self.station, heard.phasor.speed);
            if scale.is_absolute {
                self.cycles = Cycles::new(scale, &heard.phasor);
            }
        }
        if let Some(heard) = heard.filter(|heard| self.cycles.has_miscounted(&heard.phasor)) {
            (self.cycles, self.claim) = (Cycles::new(self.cycles.scale, &heard.phasor), None);
        }
        let count = self.cycles.count(self.second, middle_s, heard.map(|heard| &heard.phasor));
        if self.cycles.scale.is_claimed && self.cycles.scale.is_absolute {
            let constant_s = self.line.value().minus(count.error_s);
            let claim = self.claim.get_or_insert_with(|| Claim::new(constant_s));
            claim.constant.advance(1.0);
            if let Some(Restart::Slip { deviation_s }) = count.restart {
                claim.constant.loosen(deviation_s);
            }
        }
        if let Some(Restart::Jump) = count.restart {
            self.start_again(&count, STEP_S);
        }
        count
    }

    /// Allows for a step in the seconds of about this size.
    fn start_again(&mut self, count: &Count, step_s: f64) {
        self.line.loosen(step_s);
        (self.strays, self.stepped) = ([0.0; 2], self.second);
        if let Some(claim) = &mut self.claim {
            claim.restart(self.line.value().minus(count.error_s));
        }
    }

    /// Times the second in hand, and learns from it.
    fn mark(&mut self, front: &FrontEnd, heard: &Coherent, count: &Count) -> Option<Estimate> {
        let (expected_s, were_coded) = (self.start(count).0, self.marks.are_coded());
        let place_s = Estimate { value: self.second + expected_s.value, ..expected_s };
        let late_s = self.marks.measure(front, heard, place_s, 1.0 + self.line.slope().value);
        if were_coded != self.marks.are_coded() {
            self.start_again(count, SHIFT_S);
        }
        let own_s =
            late_s.map(|late_s| Estimate { value: expected_s.value + late_s.value, ..late_s })?;

        let error_s = own_s.minus(self.line.value());
        let sigmas = error_s.sigmas().clamp(-4.0, 4.0);
        for (sum, way) in self.strays.iter_mut().zip([-1.0, 1.0]) {
            *sum = (*sum + way * sigmas - ALLOWANCE_SIGMAS).max(0.0);
        }
        if self.strays.iter().any(|&sum| sum > MOVED_SIGMAS) {
            self.start_again(count, SHIFT_S.hypot(error_s.value));
            self.cycles.interrupt();
        }
        let (rival, bias_s) = (self.line.measure(own_s), self.bias_s());
        if let Some(claim) = &mut self.claim {
            claim.test(self.second, own_s.minus(count.error_s), rival, bias_s);
        }
        self.marked = self.second;
        Some(own_s)
    }

    /// The start of the second in hand, and what it rests on.
    fn start(&self, count: &Count) -> (Estimate, Timebase) {
        let alone_s = self.line.value();
        let claim = self.claim.as_ref().filter(|claim| !claim.is_refused);
        match claim.map(|claim| claim.constant.value().plus(count.error_s)) {
            Some(carried_s) if carried_s.variance < 2.0 * alone_s.variance => {
                // A false claim shows here before it is refuted.
                let apart = (carried_s.value - alone_s.value).powi(2) - 3.0 * alone_s.variance;
                (carried_s.widened(apart.max(0.0).sqrt()), Timebase::Carrier)
            }
            _ => (alone_s, self.without_carrier()),
        }
    }

    fn without_carrier(&self) -> Timebase {
        let is_refused = self.claim.as_ref().is_none_or(|claim| claim.is_refused);
        if self.cycles.scale.is_claimed && is_refused { Timebase::Refused } else { Timebase::Edges }
    }

    /// The error that averaging does not take out of the marks.
    fn bias_s(&self) -> f64 {
        self.marks.bias_s.hypot(SKY_WAVE_S * self.cycles.fading.depth())
    }

    /// Puts what it knows of the sample clock into a summary that has the track's own figure.
    pub fn describe(&self, summary: &mut Summary) {
        let by_marks = self.line.slope().widened(2.0 * self.bias_s() / self.second);
        let by_carrier = self.cycles.rate().filter(|_| self.cycles.scale.is_absolute);
        let doubt = self.claim.as_ref().and_then(Claim::doubt);
        let claimed = by_carrier.zip(doubt).map(|(rate, doubt)| rate.widened(doubt));
        let (rate, timebase) = match claimed {
            Some(rate) if rate.variance < by_marks.variance => (rate, Timebase::Carrier),
            _ if doubt.is_some_and(|doubt| doubt > 0.0) => (by_marks, Timebase::Refused),
            _ => (by_marks, self.without_carrier()),
        };
        // A weak or a young signal's marks may say less than the search for its seconds did.
        if summary.clock_uncertainty_ppm.is_none_or(|ppm| rate.deviation() * 1e6 < 2.0 * ppm) {
            summary.clock_error_ppm = Some(rate.value * 1e6);
            summary.clock_uncertainty_ppm = Some(rate.deviation() * 1e6);
        }
        summary.timebase = timebase;
        summary.carrier_error_ppm = by_carrier.map(|rate| rate.value * 1e6);
    }
}
