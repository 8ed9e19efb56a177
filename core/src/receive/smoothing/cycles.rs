//! Counting the carrier's cycles: from its phase in each second to the clock's time error.

use std::f64::consts::{PI, TAU};

use super::bank::{Bank, Estimate, Wander};
use super::fading::Fading;
use super::trend::Trend;
use crate::receive::detect::Phasor;
use crate::receive::dial::Scale;
use crate::receive::event::Phase;

/// In radians: from an oven on a ground wave to a bare crystal in a draught.
const WANDERS: [Wander; 4] = [
    Wander { value: 0.002, slope: 3e-5, weight: 1.0 },
    Wander { value: 0.005, slope: 1e-3, weight: 1.0 },
    Wander { value: 0.03, slope: 0.01, weight: 1.0 },
    Wander { value: 0.1, slope: 0.08, weight: 1.0 },
];
/// How well the detector knows the carrier's frequency, in radians a second.
const SPEED_DEVIATION: f64 = 0.3;
/// A noisier second says too little about the phase.
const MOST_NOISE_RAD: f64 = 0.6;
/// A run's frequency is known after so many seconds, and its steadiness after so many.
const SETTLED: u32 = 4;
const KNOWN: u32 = 8;
/// A phase further off than both of these is passed over, and the next such one ends the run.
const OUTLIER_SIGMAS: f64 = 5.0;
const OUTLIER_RAD: f64 = 0.1;
/// No count of cycles is trusted through a longer silence.
const LONGEST_SILENCE_S: f64 = 120.0;
/// How far even a path of steady amplitude walks in a second: 0.1 µs in a quarter of an hour.
const PATH_WANDER_S: f64 = 3e-9;

/// Why the count of cycles began again.
#[derive(Clone, Copy)]
pub enum Restart {
    /// A steady phase stepped, as it does where samples are lost.
    Jump,
    /// It faded or wandered, so that the time error stepped by about this much.
    Slip { deviation_s: f64 },
}

/// One second of the count.
pub struct Count {
    /// The time error by all seconds so far.
    pub error_s: Estimate,
    /// The same by this second alone.
    pub own: Option<Phase>,
    pub restart: Option<Restart>,
}

pub struct Cycles {
    pub scale: Scale,
    /// The phase is known but for multiples of this.
    ambiguity_rad: f64,
    /// Follows the phase, and has come to this time.
    bank: Bank,
    now_s: f64,
    /// When the run began, how many phases it has taken, and when the last.
    since_s: f64,
    taken: u32,
    taken_s: f64,
    missed: bool,
    /// The time error that is called zero.
    origin_s: Option<f64>,
    trend: Trend,
    pub fading: Fading,
}

fn bank(rad: f64, phasor: &Phasor) -> Bank {
    Bank::new(&WANDERS, Estimate::new(rad, PI), Estimate::new(phasor.speed, SPEED_DEVIATION))
}

impl Cycles {
    pub fn new(scale: Scale, first: &Phasor) -> Self {
        Self {
            scale,
            ambiguity_rad: if first.reverses { PI } else { TAU },
            bank: bank(first.rad, first),
            now_s: first.at_s,
            since_s: first.at_s,
            taken: 0,
            taken_s: first.at_s,
            missed: false,
            origin_s: None,
            trend: Trend::default(),
            fading: Fading::default(),
        }
    }

    /// Takes the station's second of this number, whose middle lies at `middle_s` in the input.
    pub fn count(&mut self, second: f64, middle_s: f64, phasor: Option<&Phasor>) -> Count {
        phasor.inspect(|it| self.fading.add(it.amplitude, it.amplitude_deviation));
        let phasor = phasor.filter(|phasor| phasor.deviation_rad < MOST_NOISE_RAD);
        let at_s = phasor.map_or(middle_s, |phasor| phasor.at_s);
        self.bank.advance(at_s - std::mem::replace(&mut self.now_s, at_s));
        let (found, restart) = phasor.map_or((None, None), |phasor| self.take(phasor));

        let onward_rad = self.bank.slope().value * (middle_s - at_s);
        let scale = self.scale;
        let as_time = |rad: Estimate| {
            let error_s = scale.time_error_s(middle_s, rad.value + onward_rad);
            Estimate::new(error_s, scale.seconds(rad.deviation()))
        };
        let own = found.filter(|_| self.taken >= SETTLED).map(as_time).map(|error_s| {
            self.trend.add(second, error_s);
            Phase {
                time_error_s: error_s.value - *self.origin_s.get_or_insert(error_s.value),
                uncertainty_s: error_s.deviation(),
                since_s: self.since_s,
                radio_hz: scale.radio_hz,
                is_absolute: scale.is_absolute,
            }
        });
        Count { error_s: as_time(self.bank.value()), own, restart }
    }

    /// Gives the phase with its whole cycles, unless it is passed over.
    fn take(&mut self, phasor: &Phasor) -> (Option<Estimate>, Option<Restart>) {
        let expected = self.bank.value();
        let turns = ((expected.value - phasor.rad) / self.ambiguity_rad).round();
        let found = Estimate::new(phasor.rad + turns * self.ambiguity_rad, phasor.deviation_rad);
        let (error, is_known) = (found.minus(expected), self.taken >= KNOWN);
        let is_lost = phasor.at_s - self.taken_s > if is_known { LONGEST_SILENCE_S } else { 4.0 }
            || is_known && expected.deviation() > self.ambiguity_rad / 8.0;
        let is_off =
            is_known && error.sigmas().abs() > OUTLIER_SIGMAS && error.value.abs() > OUTLIER_RAD;
        let missed_before = std::mem::replace(&mut self.missed, is_off);
        if is_off && !is_lost && !missed_before {
            return (None, None);
        }
        let restart = (is_off || is_lost).then(|| {
            let was_steady = self.taken > 3 * KNOWN && self.fading.depth() < 0.5;
            (self.bank, self.missed) = (bank(found.value, phasor), false);
            (self.since_s, self.taken) = (phasor.at_s, 0);
            self.trend.split();
            let deviation_s = self.scale.seconds(expected.widened(TAU).deviation());
            if was_steady && !is_lost { Restart::Jump } else { Restart::Slip { deviation_s } }
        });
        self.bank.measure(found);
        (self.taken, self.taken_s) = (self.taken.saturating_add(1), phasor.at_s);
        (Some(found), restart)
    }

    /// Whether the detector has found the carrier an alias away from where it was counted. Half of
    /// one will do, since every other second is then passed over.
    pub fn has_miscounted(&self, phasor: &Phasor) -> bool {
        let aliases = (phasor.speed - self.bank.slope().value) / self.ambiguity_rad;
        phasor.deviation_rad < MOST_NOISE_RAD && aliases.abs() > 0.4
    }

    /// Says that samples were lost, though the phase did not show it.
    pub fn interrupt(&mut self) {
        self.since_s = self.now_s;
        self.trend.split();
    }

    /// How much too fast the clock has run on average, as a share.
    pub fn rate(&self) -> Option<Estimate> {
        let (slope, span_s) = self.trend.slope()?;
        let path_s = self.scale.seconds(self.fading.travel).hypot(PATH_WANDER_S * span_s.sqrt());
        Some(slope.widened(path_s / span_s))
    }
}
