//! Phase unwrapping: from the carrier's phase in each second to the time error of the clock.
//!
//! An adaptive Kalman filter follows the phase and the frequency, and its prediction resolves the
//! whole cycles. A run is a stretch without a cycle slip. The runs' slope is the clock's rate.
//!
//! ```text
//! unwrapped = φ + A round((predicted − φ) / A)     A = 2π, or π if the code reverses the carrier
//! ```
//!
//! [`Scale`] turns the unwrapped phase into time.

use std::f64::consts::{PI, TAU};

use super::adaptive::{AdaptiveKalman, NoiseModel};
use super::fading::Fading;
use super::trend::Trend;
use crate::dsp::Estimate;
use crate::receive::detect::Phasor;
use crate::receive::dial::Scale;
use crate::receive::event::Phase;

// These values are empirical; checked by `cargo bench --bench clock`.

/// How phase (rad) and frequency (rad/s) may walk: from an oven-controlled oscillator with a ground
/// wave to a bare crystal in moving air.
const PHASE_MODELS: [NoiseModel; 4] = [
    NoiseModel::new(0.002, 3e-5, 1.0),
    NoiseModel::new(0.005, 1e-3, 1.0),
    NoiseModel::new(0.03, 0.01, 1.0),
    NoiseModel::new(0.1, 0.08, 1.0),
];
/// The standard deviation of the frequency that the detector gives.
const FREQUENCY_DEVIATION_RAD_PER_S: f64 = 0.3;
/// A phase with a larger standard deviation is not used.
const MAX_PHASE_DEVIATION_RAD: f64 = 0.6;
/// A run needs this many phases to know its frequency, and twice as many to know its process noise.
const SETTLING_PHASES: u32 = 4;
/// A phase beyond both of these limits is an outlier. Two outliers in a row end the run.
const OUTLIER_SIGMAS: f64 = 5.0;
const OUTLIER_RAD: f64 = 0.1;
/// A longer gap ends even an established run.
const MAX_GAP_S: f64 = 120.0;
/// The random walk of the delay of a path that does not fade, per √s: 0.1 µs in 15 minutes.
const PATH_NOISE_S: f64 = 3e-9;

/// Why a run ended.
#[derive(Clone, Copy)]
pub enum PhaseBreak {
    /// A steady phase stepped, as it does where samples are lost.
    Jump,
    /// The carrier faded or wandered, so the time error may have stepped by about this much.
    Slip { deviation_s: f64 },
}

/// The time error of the clock in one second.
pub struct TimeError {
    /// From all seconds so far.
    pub filtered_s: Estimate,
    /// From this second alone.
    pub measured: Option<Phase>,
    pub phase_break: Option<PhaseBreak>,
}

pub struct CycleCounter {
    pub scale: Scale,
    ambiguity_rad: f64,
    /// The filter of the phase, and the time that its state refers to.
    phase: AdaptiveKalman<{ PHASE_MODELS.len() }>,
    now_s: f64,
    /// When the run began, how many phases it has used, and the time of the last one.
    run_start_s: f64,
    run_phases: u32,
    last_phase_s: f64,
    last_was_outlier: bool,
    /// The time error that is reported as zero.
    origin_s: Option<f64>,
    trend: Trend,
    pub fading: Fading,
}

fn phase_filter(rad: f64, phasor: &Phasor) -> AdaptiveKalman<{ PHASE_MODELS.len() }> {
    let frequency = Estimate::new(phasor.speed, FREQUENCY_DEVIATION_RAD_PER_S);
    AdaptiveKalman::new(PHASE_MODELS, Estimate::new(rad, PI), frequency)
}

impl CycleCounter {
    pub fn new(scale: Scale, first: &Phasor) -> Self {
        Self {
            scale,
            ambiguity_rad: if first.reverses { PI } else { TAU },
            phase: phase_filter(first.rad, first),
            now_s: first.at_s,
            run_start_s: first.at_s,
            run_phases: 0,
            last_phase_s: first.at_s,
            last_was_outlier: false,
            origin_s: None,
            trend: Trend::default(),
            fading: Fading::default(),
        }
    }

    /// Takes the station's second of this number, whose middle lies at `middle_s` in the input.
    pub fn update(&mut self, second: f64, middle_s: f64, phasor: Option<&Phasor>) -> TimeError {
        if let Some(phasor) = phasor {
            self.fading.add(phasor.amplitude, phasor.amplitude_deviation);
        }
        let phasor = phasor.filter(|phasor| phasor.deviation_rad < MAX_PHASE_DEVIATION_RAD);
        let at_s = phasor.map_or(middle_s, |phasor| phasor.at_s);
        self.phase.predict(at_s - self.now_s);
        self.now_s = at_s;
        let (mut measured, mut phase_break) = (None, None);
        if let Some(phasor) = phasor {
            let rad = self.unwrapped(phasor);
            let (is_lost, is_outlier) = (self.is_lost(), self.is_outlier(rad));
            if is_lost || is_outlier && self.last_was_outlier {
                phase_break = Some(self.start_run(rad.value, phasor, is_lost));
            }
            self.last_was_outlier = is_outlier && phase_break.is_none();
            if !self.last_was_outlier {
                measured = self.accept(second, middle_s, rad);
            }
        }
        let filtered_s = self.time_error_s(middle_s, self.phase.value());
        TimeError { filtered_s, measured, phase_break }
    }

    /// The time error at `at_s`, from a phase at the filter's own time.
    fn time_error_s(&self, at_s: f64, rad: Estimate) -> Estimate {
        let extrapolated_rad = rad.value + self.phase.slope().value * (at_s - self.now_s);
        let error_s = self.scale.time_error_s(at_s, extrapolated_rad);
        Estimate::new(error_s, self.scale.seconds(rad.deviation()))
    }

    /// Uses a phase. Once the run has settled, returns its time error as that is reported.
    fn accept(&mut self, second: f64, middle_s: f64, rad: Estimate) -> Option<Phase> {
        self.phase.update(rad);
        (self.last_phase_s, self.run_phases) = (self.now_s, self.run_phases.saturating_add(1));
        if self.run_phases < SETTLING_PHASES {
            return None;
        }
        let error_s = self.time_error_s(middle_s, rad);
        self.trend.add(second, error_s);
        Some(Phase {
            time_error_s: error_s.value - *self.origin_s.get_or_insert(error_s.value),
            uncertainty_s: error_s.deviation(),
            since_s: self.run_start_s,
            radio_hz: self.scale.radio_hz,
            is_absolute: self.scale.is_absolute,
        })
    }

    fn unwrapped(&self, phasor: &Phasor) -> Estimate {
        let cycles = ((self.phase.value().value - phasor.rad) / self.ambiguity_rad).round();
        Estimate::new(phasor.rad + cycles * self.ambiguity_rad, phasor.deviation_rad)
    }

    /// Whether the prediction is too old or too uncertain to resolve the cycles.
    fn is_lost(&self) -> bool {
        let gap_s = self.now_s - self.last_phase_s;
        if self.run_phases < 2 * SETTLING_PHASES {
            return gap_s > f64::from(SETTLING_PHASES);
        }
        // A cycle slips at half of the ambiguity, which must be 4 standard deviations away.
        gap_s > MAX_GAP_S || 4.0 * self.phase.value().deviation() > self.ambiguity_rad / 2.0
    }

    fn is_outlier(&self, rad: Estimate) -> bool {
        let innovation = rad.minus(self.phase.value());
        let limit_rad = OUTLIER_RAD.max(OUTLIER_SIGMAS * innovation.deviation());
        self.run_phases >= 2 * SETTLING_PHASES && innovation.value.abs() > limit_rad
    }

    /// Starts a new run at this phase, and returns why the old one ended.
    fn start_run(&mut self, rad: f64, phasor: &Phasor, is_lost: bool) -> PhaseBreak {
        let was_steady = self.run_phases > 6 * SETTLING_PHASES && self.fading.depth() < 0.5;
        let deviation_s = self.scale.seconds(self.phase.value().widened(TAU).deviation());
        (self.phase, self.run_phases) = (phase_filter(rad, phasor), 0);
        self.interrupt();
        if was_steady && !is_lost { PhaseBreak::Jump } else { PhaseBreak::Slip { deviation_s } }
    }

    /// Whether the filter follows an alias of the detector's frequency. One phase a second leaves
    /// the frequency open by multiples of the ambiguity. Half a multiple is a false lock too,
    /// because every other phase is then left out as an outlier.
    pub fn is_aliased(&self, phasor: &Phasor) -> bool {
        let aliases = (phasor.speed - self.phase.slope().value) / self.ambiguity_rad;
        phasor.deviation_rad < MAX_PHASE_DEVIATION_RAD && aliases.abs() > 0.4
    }

    /// Marks a break in the time error here. Lost samples need not show in the phase.
    pub fn interrupt(&mut self) {
        self.run_start_s = self.now_s;
        self.trend.split();
    }

    /// The mean fractional frequency error of the clock. It is positive if the clock is fast.
    pub fn rate(&self) -> Option<Estimate> {
        let fit = self.trend.fit()?;
        let fading_s = self.scale.seconds(self.fading.total_nepers);
        let path_s = fading_s.hypot(PATH_NOISE_S * fit.span_s.sqrt());
        Some(fit.slope.widened(path_s / fit.span_s))
    }
}
