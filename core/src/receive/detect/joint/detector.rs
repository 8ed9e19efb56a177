//! One station's soft symbols, from a carrier that it shares.
//!
//! The likelihoods come from the separator. The levels and the alignment are measured on what is
//! left when the partner's fitted signal is subtracted:
//!
//! ```text
//! y = (x − g₁ s₁) / g₀
//! ```
//!
//! Acquisition knows the gains only at the end of the input. To replay the past, the separator
//! first runs backwards to the first second that is wanted, or to where the signal began.

use num_complex::Complex32;

use super::separator::{Separation, Separator};
use super::waveform::{SLOTS, State};
use crate::dsp::narrow::{greatest, log_mean_exp};
use crate::receive::detect::alignment::{Template, alignment, coarse_noise};
use crate::receive::detect::detection::{
    Detection, MAX_PHASE_BIT_NATS, MAX_SYMBOL_NATS, SymbolDetector, TimingInput,
};
use crate::receive::front::{CELL_S, CELLS, FrontEnd, JammingDetector, PowerMeasurement};
use crate::receive::soft::{Alphabet, Likelihoods, Mark, SHIFTS, SegmentLevels, Segments, States};
use crate::receive::timing::SecondClock;
use crate::station::Station;

/// The C/N0 below which the station counts as absent: 13 dB-Hz. Derived: its gain is then known too
/// badly to decide symbols with.
const MIN_CN0_HZ: f64 = 20.0;
/// The evidence against the station from a second that the two signals do not explain. Derived:
/// the track outlasts the 9 s of a partner's Morse call sign, and little more.
const UNEXPLAINED_NATS: f32 = 1.0;
/// The backward pass ends after this many seconds in a row without the station. Derived: the same.
const MAX_MISSED_S: u32 = 12;

pub(super) struct JointDetector {
    station: Station,
    segments: Segments,
    separator: Separator,
    jamming: JammingDetector,
    has_rewound: bool,
    has_given_mark: bool,
    /// The station's frequency in the channel.
    carrier_hz: f64,
    last_fit: f32,
}

impl JointDetector {
    /// The station must be term 0 of the separator.
    pub fn new(station: Station, front: &FrontEnd, separator: Separator) -> Self {
        Self {
            station,
            segments: Segments::of(station),
            carrier_hz: separator.carrier_hz(front),
            has_given_mark: false,
            separator,
            jamming: JammingDetector::default(),
            has_rewound: false,
            last_fit: 0.0,
        }
    }

    /// Runs backwards towards a place, and stays at the earliest second that held the station.
    fn rewind(&mut self, front: &FrontEnd, to_s: f64) {
        let (mut separator, mut missed_s) = (self.separator.clone(), 0);
        while separator.start_s() > to_s + 0.5 && missed_s < MAX_MISSED_S {
            separator.advance(-1);
            let second = separator.read(front, -1);
            missed_s += 1;
            if second.is_some_and(|second| is_heard(&second, &separator)) {
                (self.separator, missed_s) = (separator.clone(), 0);
            }
        }
    }

    fn detect(&mut self, second: &Separation) -> Detection {
        let cell_noise = self.separator.cell_noise * second.fit.misfit.max(1.0);
        let nats: Vec<f32> = second.state_nats.iter().map(|&it| it as f32).collect();
        let keyed = log_mean_exp(&nats) - second.unkeyed_nats as f32;
        let is_heard = is_heard(second, &self.separator);
        // The log-likelihood of the residual, on the matched detector's scale.
        self.last_fit = (second.fit.nats - 9.0 * second.slots.noise.ln()) as f32;
        let cn0_hz = second.gains[0].norm_sqr() / (self.separator.cell_noise * CELL_S);
        Detection {
            likelihoods: if is_heard { self.likelihoods(&nats) } else { Likelihoods::NONE },
            levels: is_heard.then(|| self.levels(second)),
            keyed: if is_heard { keyed } else { -UNEXPLAINED_NATS },
            alignment: self.alignment(second, cell_noise),
            mark: if is_heard { self.mark(second) } else { None },
            lesson: TimingInput::Mark,
            cn0_hz: Some(cn0_hz.min(1e10) as f32),
            fit: self.last_fit,
            ..Detection::absent()
        }
    }

    /// The first mark hands over what the backward pass has learnt of the seconds.
    fn mark(&mut self, second: &Separation) -> Option<Mark> {
        if std::mem::replace(&mut self.has_given_mark, true) {
            return second.mark;
        }
        let clock = &self.separator.clocks[0];
        Some(Mark { at_s: clock.start_s, lever_s: 0.0, variance: clock.uncertainty_s().powi(2) })
    }

    /// Takes a log-likelihood for each of the waveform's states, and gives those of the alphabet's.
    fn likelihoods(&self, nats: &[f32]) -> Likelihoods {
        let (alphabet, waveform) = (Alphabet::of(self.station), &self.separator.waveforms[0]);
        let top = greatest(nats);
        let limited = |index: usize| {
            let is_reversed = index >= alphabet.symbols;
            let log = |(state, nats): (&State, &f32)| {
                let is_other_bit = waveform.reverses && (state.sign < 0.0) != is_reversed;
                nats - top - if is_other_bit { MAX_PHASE_BIT_NATS } else { 0.0 }
            };
            let states = waveform.states.iter().zip(nats);
            let alike = states.filter(|(state, _)| state.symbol == index % alphabet.symbols);
            alike.map(log).fold(-MAX_SYMBOL_NATS, f32::max)
        };
        Likelihoods::from_logs(&(0..alphabet.states()).map(limited).collect::<Vec<_>>())
    }

    fn levels(&self, second: &Separation) -> SegmentLevels {
        let (states, gains) = (&second.states, second.gains);
        self.segments.levels(|cell| {
            let slot = cell * SLOTS / CELLS;
            let own = second.slots.values[slot] - gains[1] * states[1].levels[slot];
            ((own / gains[0]).re * states[0].sign) as f32
        })
    }

    fn alignment(&self, second: &Separation, cell_noise: f64) -> [f32; SHIFTS.len()] {
        let (states, gains, starts_s) = (&second.states, second.gains, second.starts_s);
        if gains[0].norm_sqr() < MIN_CN0_HZ * self.separator.cell_noise * CELL_S {
            return [0.0; SHIFTS.len()];
        }
        let cells: Template = std::array::from_fn(|cell| {
            let from_s = starts_s[0] + cell as f64 * CELL_S;
            let partner = states[1].mean_level(from_s - starts_s[1], from_s - starts_s[1] + CELL_S);
            let own =
                (second.baseband.mean(from_s, from_s + CELL_S) - gains[1] * partner) / gains[0];
            Complex32::new(own.re as f32, own.im as f32)
        });
        let template = |state: &State| -> Template {
            std::array::from_fn(|cell| (state.levels[cell * SLOTS / CELLS] as f32).into())
        };
        let all = self.separator.waveforms[0].states.iter();
        let templates: Vec<Template> =
            all.filter(|it| it.opening_sign == states[0].opening_sign).map(template).collect();
        let residuals = cells.iter().zip(template(&states[0])).map(|(x, s)| x - s);
        let noise = coarse_noise(residuals).max((cell_noise / gains[0].norm_sqr()) as f32);
        alignment(&cells, &templates, &(0..0), noise.max(1e-6))
    }
}

/// Whether the station stands well above both the noise and what the model leaves unexplained.
fn is_heard(second: &Separation, separator: &Separator) -> bool {
    let power = second.gains[0].norm_sqr();
    power > MIN_CN0_HZ * separator.cell_noise * CELL_S
        && (second.excess_power() < power / 4.0 || second.fit.misfit < 2.0)
}

impl SymbolDetector for JointDetector {
    fn read(&mut self, front: &FrontEnd, clock: &SecondClock, _: Option<States>) -> Detection {
        if !std::mem::replace(&mut self.has_rewound, true) {
            self.rewind(front, clock.start_s);
        }
        while self.separator.start_s() < clock.start_s - 0.5 {
            self.separator.advance(1);
        }
        if self.separator.start_s() > clock.start_s + 0.5 {
            return Detection::absent();
        }
        let (mut second, span_s) = (None, clock.start_s..clock.start_s + 1.0);
        let is_jammed = self.jamming.is_jammed(&front.coverage, span_s, || {
            second = self.separator.read(front, 1);
            let burst = second.as_ref().map_or(0.0, Separation::excess_power);
            let usual = self.separator.gains.power(0) + self.separator.gains.power(1);
            PowerMeasurement::Residual { burst: burst as f32, usual: usual as f32 }
        });
        self.carrier_hz = self.separator.carrier_hz(front);
        match second {
            _ if is_jammed => Detection::jammed(self.last_fit),
            Some(second) => self.detect(&second),
            None => Detection::absent(),
        }
    }

    fn carrier_hz(&self) -> Option<f64> {
        Some(self.carrier_hz)
    }
}
