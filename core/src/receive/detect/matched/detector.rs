//! The matched detector's chain for one second. `mod.rs` has its diagram.
//!
//! It also computes the log odds that the station is there at all:
//!
//! ```text
//! keyed = ln mean p(x | state) − ln mean(p(x | steady carrier), p(x | noise))
//! ```

use std::f64::consts::TAU;

use num_complex::Complex32;

use super::chips::{ChipDetection, ChipDetector};
use super::correlator::{Correlator, Equalised};
use super::downconverter::Downconverter;
use super::limiter::limited_likelihoods;
use super::lines::Carrier;
use super::phasor::measure_carrier;
use super::templates::{Correlation, Templates};
use super::timing::{Profiler, edge_mark};
use crate::dsp::narrow::{argmax, log_mean_exp};
use crate::receive::detect::alignment::BEFORE;
use crate::receive::detect::coherent::Coherent;
use crate::receive::detect::detection::{Detection, SymbolDetector, TimingInput};
use crate::receive::front::{CELL_S, FrontEnd};
use crate::receive::soft::{SegmentLevels, Segments, States};
use crate::receive::timing::SecondClock;
use crate::station::PhaseCode;

/// The C/N0 below which there is no signal: -7 dB-Hz. Derived: 3 dB below the lowest level in
/// `cargo bench --bench air -- weak`.
const MIN_CN0_HZ: f32 = 0.2;

pub(super) struct MatchedDetector {
    templates: Templates,
    segments: Segments,
    downconverter: Downconverter,
    correlator: Correlator,
    profiler: Profiler,
    chips: Option<ChipDetector>,
    last_fit: f32,
}

impl MatchedDetector {
    pub fn new(templates: Templates, carrier: &Carrier, tones_hz: &[f64]) -> Self {
        Self {
            downconverter: Downconverter::new(carrier.power.sqrt(), tones_hz),
            correlator: Correlator::new(carrier, templates.reverses()),
            profiler: Profiler::new(),
            chips: match &templates.station.description().phase_code {
                Some(PhaseCode::Spread(chips)) => Some(ChipDetector::new(chips)),
                _ => None,
            },
            last_fit: 0.0,
            segments: Segments::of(templates.station),
            templates,
        }
    }

    /// The in-phase level of each segment, against the gain that fits this second alone.
    fn levels(&self, second: &Equalised) -> SegmentLevels {
        let (cells, template) = (&second.cells[BEFORE..], &self.templates.all[second.state]);
        let gain = Correlation::of(cells, template).gain();
        let sign = if second.state < self.templates.symbols { 1.0 } else { -1.0 };
        let scale = sign / (gain + 1e-9);
        self.segments.levels(|cell| (cells[self.templates.on_time + cell] * scale).re)
    }

    /// Lowers the log odds of keying where the likelihoods alone would hold on to nothing.
    fn presence_nats(&self, keyed: f32, cn0_hz: f32) -> f32 {
        // A gain of zero fits keying exactly as well as no signal, so the tie is broken.
        let keyed = if cn0_hz < MIN_CN0_HZ { keyed - 0.2 } else { keyed };
        // The templates pick up a little of a stronger carrier nearby, and would track that for ever.
        let power = self.correlator.gain().value().norm_sqr();
        let is_drowned = 2.0 * power < self.correlator.noise().unexplained();
        if is_drowned { keyed.min(0.0) - 2.0 } else { keyed }
    }
}

impl SymbolDetector for MatchedDetector {
    fn read(
        &mut self,
        front: &FrontEnd,
        clock: &SecondClock,
        predicted: Option<States>,
    ) -> Detection {
        let step_s = clock.period_s * CELL_S;
        let first_s = clock.start_s - (BEFORE + self.templates.on_time) as f64 * step_s;
        let follows_on = self.downconverter.has_begun() && self.correlator.was_clear();
        let speed = self.correlator.next_speed();
        let (mut cells, mut carrier) = self.downconverter.cells(front, first_s, step_s, speed);
        if !(1e-9..1e18).contains(&cells[BEFORE..].iter().map(Complex32::norm_sqr).sum::<f32>()) {
            self.chips.iter_mut().for_each(ChipDetector::restart);
            return Detection::absent();
        }

        let (own_cells, span_s) = (&mut cells[BEFORE..], first_s..clock.start_s + 1.0);
        let Some(scores) = self.correlator.score(front, span_s, own_cells, &self.templates) else {
            self.chips.iter_mut().for_each(|chips| chips.skip(clock));
            self.templates.inherit(0.0);
            return Detection::jammed(self.last_fit);
        };
        let logs = &scores.states[..self.templates.all.len()];
        let likelihoods = limited_likelihoods(&self.correlator.by_phase_bit(logs), &self.templates);
        let keyed = log_mean_exp(logs) - log_mean_exp(&[scores.unkeyed, 0.0]);

        // Everything below is decision-directed: it compares the cells with the expected signal.
        let (gain, noise) = (self.correlator.gain().value() + 1e-9, self.correlator.noise());
        let (expected, sign) = self.templates.expected(logs);
        let expected = front.pole().map_or(expected, |pole| pole.blur(&expected, CELL_S));
        let residuals = std::array::from_fn(|i| cells[i] - gain * expected[i]);
        self.downconverter.learn_tones(residuals, &carrier, step_s);
        carrier.phase_rad += f64::from(gain.arg());
        carrier.amplitude = gain.norm() * self.downconverter.scale();
        let cn0_hz = gain.norm_sqr() / (noise.fine() * CELL_S as f32);
        let second = Equalised {
            start_s: clock.start_s,
            step_s,
            cells: cells.map(|cell| cell / gain),
            expected,
            state: argmax(logs.iter().copied()),
            noise: noise.value() / gain.norm_sqr(),
            gain_variance: self.correlator.gain().variance() / gain.norm_sqr(),
            cn0_hz,
        };
        let (alignment, lesson) = self.profiler.align(front, &second, &self.templates, predicted);
        let levels = Some(self.levels(&second));
        // An edge shows only against a second that was read just before it.
        let mark = edge_mark(&second, &self.templates, clock).filter(|_| follows_on);
        // An equaliser's wide edges would be learnt as a shallower keying.
        if second.noise < 2.0 && keyed > 0.0 && front.pole().is_none() {
            self.templates.learn_low_level(&second.cells[BEFORE..], second.state);
        }
        self.templates.inherit(sign);

        // The spread code and the fine edges are read from `wide`, which is not equalised.
        let is_wide = front.pole().is_none();
        let chips = self
            .chips
            .as_mut()
            .filter(|_| is_wide)
            .map(|chips| chips.read(&front.wide, clock, &carrier));
        let ChipDetection { mark: chip_mark, phase_bits } = chips.unwrap_or_default();
        let code = chip_mark.filter(|_| self.chips.as_ref().is_some_and(ChipDetector::is_strong));
        let coherent = measure_carrier(front, &second, &self.templates, carrier);

        // The Gaussian log-likelihood of the residual, with 9 degrees of freedom in its ten tenths.
        let misfit = (noise.latest * self.downconverter.scale().powi(2)).max(1e-30);
        self.last_fit = -9.0 * misfit.ln() - (logs.len() as f32).ln();
        Detection {
            likelihoods,
            levels,
            keyed: self.presence_nats(keyed, cn0_hz),
            alignment,
            mark: chip_mark.or(mark),
            lesson: if chip_mark.is_some() { TimingInput::Mark } else { lesson },
            cn0_hz: Some(cn0_hz),
            fit: self.last_fit,
            phase_bits,
            coherent: coherent.map(|it| Coherent {
                code,
                steps: it.steps.map(|step| step.filter(|_| is_wide)),
                ..it
            }),
        }
    }

    fn carrier_hz(&self) -> Option<f64> {
        Some(self.correlator.gain().speed() / TAU)
    }

    fn is_sure_of_station(&self) -> bool {
        self.chips.as_ref().is_some_and(ChipDetector::is_locked)
    }
}
