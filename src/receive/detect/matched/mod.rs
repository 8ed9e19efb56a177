//! The matched detector: follows the carrier's phase and correlates each second with every state.

mod acquire;
mod chips;
mod gain;
mod profile;
mod templates;
mod tone;

use std::f32::consts::LN_2;
use std::f64::consts::TAU;

use num_complex::Complex32;

use super::alignment::{BEFORE, Edge, Template, alignment, coarse_noise};
use super::{CELL_S, CELLS, Detect, Front, Lesson, PROFILE_REACH, Reading, SecondClock};
use crate::dsp::narrow::{Average, argmax, log_mean_exp, quantile};
use crate::receive::evidence::{Alphabet, Evidence, MOST_STATES, SHIFTS};
use crate::station::{PhaseCode, Station};
pub(crate) use acquire::{Carrier, find_matched};
use chips::{ChipReader, Reference};
use gain::{Gain, Match};
use profile::Profiler;
use templates::{Templates, derotate};
use tone::Tone;

/// No second counts for more than this, in nats, for one symbol against another.
const MOST_EVIDENCE: f32 = 24.0;
/// The same for its phase bit, which a slip of the carrier loop can invert.
const MOST_PHASE_EVIDENCE: f32 = 8.0;
/// No signal is taken to be cleaner than this, as cell noise over carrier power.
const LEAST_NOISE: f32 = 2e-3;

/// Above this cell noise over carrier power, a single mark is of no use: below 20 dB-Hz.
const WEAK_NOISE: f32 = 1.0;

type Cells = [Complex32; BEFORE + CELLS];

struct Matched {
    station: Station,
    templates: Templates,
    gain: Gain,
    tones: Vec<Tone>,
    chips: Option<ChipReader>,
    profiler: Profiler,
    /// The local oscillator's phase, and the time at which it has it.
    oscillator: Option<(f64, f64)>,
    /// Cells are divided by this, so that no level of input strains an `f32`.
    scale: f32,
    /// A cell's variance, from single cells as a logarithm, and from tenths of a second.
    log_fine_noise: Average,
    coarse_noise: Average,
    low_level: Average,
    /// The expected signal at the end of the second before.
    tail: [Complex32; BEFORE],
}

impl Matched {
    fn new(station: Station, templates: Templates, carrier: &Carrier, tones: &[f64]) -> Self {
        let noise = (carrier.cell_noise / carrier.power).max(LEAST_NOISE);
        let chips = match &station.description().phase_code {
            Some(PhaseCode::Spread(chips)) => Some(ChipReader::new(chips)),
            _ => None,
        };
        Self {
            station,
            gain: Gain::new(TAU * carrier.frequency_hz, 1.0),
            tones: tones.iter().map(|&hz| Tone::new(hz)).collect(),
            chips,
            profiler: Profiler::new(),
            oscillator: None,
            scale: carrier.power.sqrt(),
            log_fine_noise: Average::new(8.0),
            coarse_noise: Average::primed(24.0, noise, 2.0),
            low_level: Average::primed(20.0, templates.low_level, 2.0),
            tail: [Complex32::ZERO; BEFORE],
            templates,
        }
    }

    /// The second's cells, without tones and turned back to a standing carrier.
    fn cells(&mut self, front: &Front, first_s: f64, step_s: f64) -> (Cells, Reference) {
        let mut cells = [Complex32::ZERO; BEFORE + CELLS];
        front.cells.resample(first_s, step_s, &mut cells);
        cells.iter_mut().for_each(|cell| *cell /= self.scale);
        let time_s = first_s + step_s / 2.0;
        self.tones.iter_mut().for_each(|tone| tone.cancel(&mut cells, time_s, step_s));

        let (speed, middle_s) = (self.gain.speed(), first_s + (BEFORE + CELLS / 2) as f64 * step_s);
        let (phase_rad, before_s) = self.oscillator.unwrap_or((0.0, middle_s));
        let phase_rad = (phase_rad + speed * (middle_s - before_s)) % TAU;
        self.oscillator = Some((phase_rad, middle_s));
        let reference = Reference {
            time_s,
            phase_rad: phase_rad + speed * (time_s - middle_s),
            speed,
            amplitude: 0.0,
        };
        derotate(&mut cells, reference.phase_rad, speed * step_s);
        (cells, reference)
    }

    /// Measures the noise by what the best template leaves, and gives this second's own.
    fn measure_noise(&mut self, cells: &[Complex32], matches: &[Match], kept: f32) -> (usize, f32) {
        let best = argmax(matches.iter().map(|found| found.sum.norm_sqr() / found.energy));
        let gain = matches[best].sum / matches[best].energy;
        let residual = |i: usize| cells[i] - gain * self.templates.all[best][i];
        // The fit has used up one of ten degrees of freedom, and the choice of template a little.
        let coarse = coarse_noise((0..CELLS).map(residual)) / 0.85;

        // Phase codes and phase noise lie across the carrier, so the noise is measured along it.
        let along = |i: usize| {
            let cell = self.templates.all[best][i];
            let way = gain * if cell.im == 0.0 { Complex32::ONE } else { cell };
            (residual(i) * way.conj()).re / way.norm_sqr().max(1e-30).sqrt()
        };
        let readable = (0..CELLS).filter(|i| !self.templates.foreign.contains(i));
        let mut squares: Vec<f32> = readable.map(along).collect();
        let mean = squares.iter().sum::<f32>() / squares.len() as f32;
        squares.iter_mut().for_each(|value| *value = (*value - mean).powi(2));
        // The median of a squared Gaussian is 0.455 of its mean, and this is one part of two.
        let fine = quantile(&mut squares, 0.5) * 2.0 / 0.455 / kept;
        self.log_fine_noise.add(fine.max(1e-12).ln());
        // One wild second must not deafen those after it.
        self.coarse_noise.add(coarse.min(4.0 * self.coarse_noise.value.max(fine).max(LEAST_NOISE)));
        (best, coarse)
    }

    /// Emulators and receivers' gain controls change the depth, so a strong signal's is learnt.
    fn learn_low_level(&mut self, cells: &[Complex32], best: usize) {
        let (template, low) = (&self.templates.all[best], self.templates.low_level);
        let sign = if best < self.templates.symbols { 1.0 } else { -1.0 };
        let inner = self.templates.inherited + 2..CELLS - 2;
        let is_low = |&i: &usize| template[i - 2..=i + 2].iter().all(|cell| cell.norm_sqr() < 0.5);
        let (count, sum) =
            inner.filter(is_low).fold((0.0, 0.0), |(n, sum), i| (n + 1.0, sum + cells[i].re));
        if count > 0.0
            && (self.low_level.add((sign * sum / count).clamp(-0.3, 0.7)) - low).abs() > 0.02
        {
            self.templates.set_low_level(self.low_level.value.clamp(0.0, 0.6));
        }
    }

    /// The mean of the templates, weighted by their chances, after the end of the last such mean.
    fn expected(&mut self, logs: &[f32]) -> (Cells, f32) {
        let evidence = Evidence::from_logs(logs);
        let (mut expected, mut sign) = ([Complex32::ZERO; BEFORE + CELLS], 0.0);
        for (state, template) in self.templates.all.iter().enumerate() {
            let chance = evidence.of(1 << state) / logs.len() as f32;
            sign += if state < self.templates.symbols { chance } else { -chance };
            expected[BEFORE..]
                .iter_mut()
                .zip(template)
                .for_each(|(sum, cell)| *sum += cell * chance);
        }
        expected[..BEFORE].copy_from_slice(&self.tail);
        self.tail.copy_from_slice(&expected[CELLS..]);
        (expected, sign)
    }

    /// Limits how sure a second may be. Real errors are likelier than Gaussian tails say.
    fn evidence(&self, logs: &[f32], trust: f32) -> Evidence {
        let symbols = self.templates.symbols;
        let top = logs.iter().copied().fold(f32::MIN, f32::max);
        let soften = |log: f32| (-40.0 * ((top - log) * trust / 40.0).ln_1p()).max(-MOST_EVIDENCE);
        let state = |i: usize| match self.templates.reverses() {
            true => soften(logs[i])
                .max(soften(logs[(i + symbols) % (2 * symbols)]) - MOST_PHASE_EVIDENCE),
            false => soften(logs[i % symbols]),
        };
        let states = Alphabet::of(self.station).states();
        Evidence::from_logs(&(0..states).map(state).collect::<Vec<_>>())
    }
}

fn correlate(cells: &[Complex32], template: &Template) -> Match {
    let sum = cells.iter().zip(template).map(|(x, s)| x * s.conj()).sum();
    Match { sum, energy: template.iter().map(Complex32::norm_sqr).sum() }
}

impl Detect for Matched {
    fn read(&mut self, front: &Front, clock: &SecondClock) -> Reading {
        let step_s = clock.period_s * CELL_S;
        let on_time = BEFORE + self.templates.on_time;
        let first_s = clock.start_s - on_time as f64 * step_s;
        let first = self.oscillator.is_none();
        let (cells, mut reference) = self.cells(front, first_s, step_s);
        let second = &cells[BEFORE..];
        let energy: f32 = second.iter().map(Complex32::norm_sqr).sum();
        if !(1e-9..1e18).contains(&energy) {
            self.chips.iter_mut().for_each(ChipReader::restart);
            return Reading::blank();
        }

        let matches: Vec<Match> =
            self.templates.all.iter().map(|template| correlate(second, template)).collect();
        let (best, own_noise) =
            self.measure_noise(second, &matches, front.cells.noise_kept(first_s));
        let fine_noise = self.log_fine_noise.value.exp();
        let floor = LEAST_NOISE * matches[best].sum.norm_sqr() / matches[best].energy.powi(2);
        let noise = self.coarse_noise.value.max(0.9 * fine_noise).max(floor).max(1e-12);
        // As under Student's t: a second that fits nothing well is believed less.
        let trust = (2.4 / (1.0 + own_noise / noise)).min(1.0);
        let verdict = self.gain.update(&matches, second.iter().sum(), noise / trust);
        let logs = &verdict.logs[..matches.len()];
        let evidence = self.evidence(logs, 1.0);
        let keyed = log_mean_exp(logs) - log_mean_exp(&[verdict.steady, 0.0]);

        let gain = self.gain.value() + 1e-9;
        let (expected, sign) = self.expected(logs);
        if !self.tones.is_empty() {
            let mut left: Cells = std::array::from_fn(|i| cells[i] - gain * expected[i]);
            derotate(&mut left, -reference.phase_rad, -reference.speed * step_s);
            self.tones.iter_mut().for_each(|tone| tone.learn(&left, step_s));
        }
        let cells = cells.map(|cell| cell / gain);
        let scaled_noise = noise / trust / gain.norm_sqr();
        // The gain was fitted to this very alignment, which is worth about this much to it.
        let bias = (self.gain.variance() * matches[best].energy / noise).min(1.0) * LN_2;
        let mut alignment = alignment(&cells[BEFORE..], &self.templates.all, scaled_noise);
        let profile = (scaled_noise > 0.7 * WEAK_NOISE).then(|| {
            self.profiler.next(clock.start_s, &cells[BEFORE..], scaled_noise, &self.templates)
        });
        let profile = profile.flatten().filter(|_| scaled_noise > WEAK_NOISE);
        for (gain, shift) in alignment.iter_mut().zip(SHIFTS) {
            let near = profile
                .as_ref()
                .and_then(|(_, profile)| profile.get((shift + PROFILE_REACH) % CELLS));
            let apart = shift.min(CELLS - shift) as f32 / 30.0;
            *gain = near.map_or(*gain, |log| -log) - bias * apart.min(1.0);
        }
        let mut lesson = profile
            .map_or(Lesson::Mark, |(start_s, profile)| Lesson::Profile(start_s, Box::new(profile)));

        let reach = (2.5 * clock.uncertainty_s() / CELL_S).clamp(2.0, 5.0) as usize;
        let (reach, smoothing) =
            if self.station.keys_amplitude() { (reach, reach) } else { (5, 2) };
        let edge = Edge {
            cells: &cells,
            expected: &expected,
            on_time,
            reach,
            smoothing,
            noise: scaled_noise,
            floor_s: 3e-4,
        };
        // The first second has nothing before it to show its edge against.
        let mut mark = edge.mark(clock).filter(|_| !first);
        let mut phase_bits = Vec::new();
        if let Some(chips) = &mut self.chips {
            reference.phase_rad += f64::from(gain.arg());
            reference.amplitude = gain.norm() * self.scale;
            let heard = chips.read(&front.wide, clock, &reference);
            if heard.mark.is_some() {
                (mark, lesson) = (heard.mark, Lesson::Mark);
            }
            phase_bits = heard.phase_bits;
        }
        if scaled_noise < 2.0 && keyed > 0.0 && self.station.keys_amplitude() {
            self.learn_low_level(&cells[BEFORE..], argmax(logs.iter().copied()));
        }
        self.templates.inherit(sign);

        let density = fine_noise * CELL_S as f32;
        let states = matches.len().min(MOST_STATES) as f32;
        let fit = -9.0 * (own_noise * self.scale.powi(2)).max(1e-30).ln() - states.ln();
        Reading {
            evidence,
            keyed,
            alignment,
            mark,
            lesson,
            cn0_hz: Some(gain.norm_sqr() / density),
            fit,
            phase_bits,
        }
    }

    fn carrier_hz(&self) -> Option<f64> {
        Some(self.gain.speed() / TAU)
    }

    fn is_sure_of_station(&self) -> bool {
        self.chips.as_ref().is_some_and(ChipReader::is_locked)
    }
}
