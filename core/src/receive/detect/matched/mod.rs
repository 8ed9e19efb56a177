//! The matched detector: follows the carrier's phase and correlates each second with every state.

mod acquire;
mod alias;
mod chips;
mod coherent;
mod gain;
mod means;
mod noise;
mod profile;
mod reversed;
mod signs;
mod templates;
mod tilt;
mod tone;

use std::f32::consts::LN_2;
use std::f64::consts::TAU;
use std::ops::Range;

use num_complex::Complex32;

use super::alignment::{BEFORE, Edge, MOST_ALIGNMENT, Template, alignment};
use super::{
    CELL_S, CELLS, Detection, FrontEnd, MOST_JAMMED_S, PROFILE_REACH, SecondClock, SymbolDetector,
    TimingInput,
};
use crate::dsp::narrow::{Average, argmax, derotate, log_mean_exp};
use crate::receive::soft::{Alphabet, Likelihoods, Mark, SHIFTS, States};
use crate::station::{PhaseCode, Station};
pub use acquire::{Carrier, acquire_matched};
use alias::Alias;
use chips::{ChipReader, Heard, Reference};
pub use coherent::{Coherent, Phasor, Step};
use gain::{Gain, Match, Verdict};
use noise::Noise;
use profile::Profiler;
use signs::Signs;
use templates::Templates;
use tilt::{Slope, Tilt};
use tone::Tone;

/// No second counts for more than this, in nats, for one symbol against another.
const MOST_EVIDENCE: f32 = 24.0;
/// Up to so many nats it counts in full, and beyond them ever less.
const GAUSSIAN: f32 = 6.0;
/// The most for its phase bit, which a slip of the carrier loop can invert.
const MOST_PHASE_EVIDENCE: f32 = 8.0;

/// Above this cell noise over carrier power, a single mark is of no use: below 20 dB-Hz.
const WEAK_NOISE: f32 = 1.0;

/// Carrier power over noise density below which there is no signal: -7 dB-Hz.
const FAINTEST_HZ: f32 = 0.2;

/// Unknown phase data disturb the sum of their cells as this much cell noise over carrier power would.
const FOREIGN_NOISE: f32 = 0.8;

type Cells = [Complex32; BEFORE + CELLS];

struct Matched {
    station: Station,
    templates: Templates,
    gain: Gain,
    alias: Alias,
    /// What the next second adds to the loop's speed.
    correction: Option<f64>,
    signs: Option<Signs>,
    tones: Vec<Tone>,
    chips: Option<ChipReader>,
    profiler: Profiler,
    /// The local oscillator's phase, and the time at which it has it.
    oscillator: Option<(f64, f64)>,
    /// Cells are divided by this, so that no level of input strains an `f32`.
    scale: f32,
    noise: Noise,
    tilt: Tilt,
    low_level: Average,
    /// The expected signal at the end of the second before.
    tail: [Complex32; BEFORE],
    /// How many seconds in a row an interferer has covered, and the fit of the last one before.
    jammed_s: u32,
    fit: f32,
}

impl Matched {
    fn new(station: Station, templates: Templates, carrier: &Carrier, tones: &[f64]) -> Self {
        let chips = match &station.description().phase_code {
            Some(PhaseCode::Spread(chips)) => Some(ChipReader::new(chips)),
            _ => None,
        };
        Self {
            station,
            gain: Gain::new(TAU * carrier.frequency_hz, 1.0),
            alias: Alias::new(templates.reverses()),
            correction: None,
            signs: templates.reverses().then(Signs::new),
            tones: tones.iter().map(|&hz| Tone::new(hz)).collect(),
            chips,
            profiler: Profiler::new(),
            oscillator: None,
            scale: carrier.power.sqrt(),
            noise: Noise::new(carrier.cell_noise / carrier.power),
            tilt: Tilt::new(),
            low_level: Average::primed(20.0, templates.low_level, 2.0),
            tail: [Complex32::ZERO; BEFORE],
            jammed_s: 0,
            fit: 0.0,
            templates,
        }
    }

    /// The second's cells, without tones and turned back to a standing carrier.
    fn cells(&mut self, front: &FrontEnd, first_s: f64, step_s: f64) -> (Cells, Reference) {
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

    /// Scores every state, follows the gain, and takes its slope out of the cells. `kept` is the
    /// share of white noise that resampling has left in them. `None` if an interferer covers them.
    fn judge(&mut self, cells: &mut [Complex32], kept: f32) -> Option<Verdict> {
        let (foreign, before) = (self.templates.foreign.clone(), self.noise.value());
        let weight = before / (before + FOREIGN_NOISE * self.gain.usual_power());
        let mut unkeyed = [Complex32::ONE; CELLS];
        unkeyed[foreign.clone()].copy_from_slice(&self.templates.all[0][foreign.clone()]);
        let slope = |template| self.tilt.is_needed().then(|| Slope::of(cells, template));
        let matched = |template| (correlate(cells, template, &foreign, weight), slope(template));
        let (mut matches, slopes): (Vec<Match>, Vec<_>) =
            self.templates.all.iter().chain([&unkeyed]).map(matched).unzip();
        let (states, symbols) = (self.templates.all.len(), self.templates.symbols);
        let priors = self.signs.as_ref().map_or([0.0; 2], Signs::priors);
        let allow = |matches: &mut [Match], tilt: &Tilt, noise: f32| {
            for (state, (found, slope)) in matches.iter_mut().zip(&slopes).enumerate() {
                let prior = if state < states { priors[state / symbols] } else { 0.0 };
                found.bonus = prior + slope.map_or(0.0, |slope| tilt.gain(slope, noise));
            }
        };

        allow(&mut matches, &self.tilt, before);
        let fit = |found: &Match| found.sum.norm_sqr() / found.energy / before + found.bonus;
        let best = argmax(matches[..states].iter().map(fit));
        let tilt_before = self.tilt.clone();
        let unlevelled = foreign.is_empty().then(|| cells.to_vec());
        if foreign.is_empty() {
            self.tilt.level(cells, &self.templates.all[best], self.noise.white());
        }
        self.noise.measure(cells, &self.templates, (best, matches[best]), kept);
        // The station alone cannot leave more misfit than its own power, whatever it sends.
        let jammed = self.noise.is_jammed(self.gain.usual_power());
        self.jammed_s = if jammed { self.jammed_s.saturating_add(1) } else { 0 };
        if (1..=MOST_JAMMED_S).contains(&self.jammed_s) {
            self.tilt = tilt_before;
            return None;
        }
        let (template, noise) = (&self.templates.all[best], self.noise.white());
        self.correction = unlevelled.and_then(|it| self.alias.correction(&it, template, noise));
        allow(&mut matches, &self.tilt, self.noise.value());
        Some(self.gain.update(&matches[..states], matches[states], self.noise.value()))
    }

    /// Teaches the tone cancellers what the station's signal leaves unexplained.
    fn learn_tones(&mut self, mut left: Cells, reference: &Reference, step_s: f64) {
        derotate(&mut left, -reference.phase_rad, -reference.speed * step_s);
        self.tones.iter_mut().for_each(|tone| tone.learn(&left, step_s));
    }

    /// How much better a second fits where it is than elsewhere, and what it can teach the clock.
    /// The cells and their noise are on the templates' scale.
    fn place(
        &mut self,
        cells: &[Complex32],
        noise: f32,
        start_s: f64,
    ) -> ([f32; SHIFTS.len()], TimingInput) {
        // The profiler needs the second before, so it starts a little early.
        let nearly_weak = noise > 0.7 * WEAK_NOISE;
        let profile =
            nearly_weak.then(|| self.profiler.next(start_s, cells, noise, &self.templates));
        let profile = profile.flatten().filter(|_| noise > WEAK_NOISE);
        // The gain was fitted to this very alignment, which is worth about this much to it.
        let energy = self.templates.usual(|cell| cell.norm_sqr()) * CELLS as f32;
        let bias = (self.gain.variance() * energy / self.noise.value()).min(1.0) * LN_2;
        let mut gains = alignment(cells, &self.templates.all, &self.templates.foreign, noise);
        for (gain, shift) in gains.iter_mut().zip(SHIFTS) {
            let near =
                profile.as_ref().and_then(|(_, logs)| logs.get((shift + PROFILE_REACH) % CELLS));
            let apart = shift.min(CELLS - shift) as f32 / 30.0;
            *gain = near.map_or(*gain, |log| (-log).clamp(-MOST_ALIGNMENT, MOST_ALIGNMENT))
                - bias * apart.min(1.0);
        }
        (
            gains,
            profile.map_or(TimingInput::Mark, |(start_s, logs)| {
                TimingInput::Profile(start_s, Box::new(logs))
            }),
        )
    }

    fn edge(
        &self,
        cells: &Cells,
        expected: &Cells,
        noise: f32,
        clock: &SecondClock,
    ) -> Option<Mark> {
        let reach = (2.5 * clock.uncertainty_s() / CELL_S).clamp(2.0, 5.0) as usize;
        let (reach, smoothing) =
            if self.station.keys_amplitude() { (reach, reach) } else { (5, 2) };
        let on_time = BEFORE + self.templates.on_time;
        Edge { cells, expected, on_time, reach, smoothing, noise, floor_s: 3e-4 }.mark(clock)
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
        let evidence = Likelihoods::from_logs(logs);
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
    fn evidence(&self, logs: &[f32]) -> Likelihoods {
        let symbols = self.templates.symbols;
        let top = logs.iter().copied().fold(f32::MIN, f32::max);
        let soften = |log: f32| {
            let beyond = (top - log - GAUSSIAN).max(0.0);
            (log - top + beyond - 24.0 * (beyond / 24.0).ln_1p()).max(-MOST_EVIDENCE)
        };
        let state = |i: usize| match self.templates.reverses() {
            true => soften(logs[i])
                .max(soften(logs[(i + symbols) % (2 * symbols)]) - MOST_PHASE_EVIDENCE),
            false => soften(logs[i % symbols]),
        };
        let states = Alphabet::of(self.station).states();
        Likelihoods::from_logs(&(0..states).map(state).collect::<Vec<_>>())
    }
}

/// The `foreign` cells count with only this weight.
fn correlate(
    cells: &[Complex32],
    template: &Template,
    foreign: &Range<usize>,
    weight: f32,
) -> Match {
    let part = |places: Range<usize>| {
        let (cells, template) = (&cells[places.clone()], &template[places]);
        let sum: Complex32 = cells.iter().zip(template).map(|(x, s)| x * s.conj()).sum();
        (sum, template.iter().map(Complex32::norm_sqr).sum::<f32>())
    };
    let [head, data, tail] = [0..foreign.start, foreign.clone(), foreign.end..CELLS].map(part);
    let (sum, energy) = (head.0 + data.0 * weight + tail.0, head.1 + data.1 * weight + tail.1);
    Match { sum, bonus: 0.0, energy }
}

impl SymbolDetector for Matched {
    fn read(
        &mut self,
        front: &FrontEnd,
        clock: &SecondClock,
        predicted: Option<States>,
    ) -> Detection {
        self.profiler.expected = predicted.unwrap_or(States::MAX);
        let step_s = clock.period_s * CELL_S;
        let first_s = clock.start_s - (BEFORE + self.templates.on_time) as f64 * step_s;
        let is_first = self.oscillator.is_none() || self.jammed_s > 0;
        self.correction.take().into_iter().for_each(|speed| self.gain.retune(speed));
        let (mut cells, mut reference) = self.cells(front, first_s, step_s);
        if !(1e-9..1e18).contains(&cells[BEFORE..].iter().map(Complex32::norm_sqr).sum::<f32>()) {
            self.chips.iter_mut().for_each(ChipReader::restart);
            return Detection::blank();
        }

        let is_clear = front.covered_s(first_s, clock.start_s + 1.0) == 0.0;
        let kept = front.cells.noise_kept(first_s);
        let Some(verdict) = is_clear.then(|| self.judge(&mut cells[BEFORE..], kept)).flatten()
        else {
            self.jammed_s = self.jammed_s.max(1);
            self.gain.coast();
            self.chips.iter_mut().for_each(|chips| chips.skip(clock));
            self.templates.inherit(0.0);
            return Detection::jammed(self.fit);
        };
        let logs = &verdict.logs[..self.templates.all.len()];
        let by_bit = self.signs.as_mut().map_or(verdict.logs, |signs| signs.learn(logs));
        let (evidence, gain) = (self.evidence(&by_bit[..logs.len()]), self.gain.value() + 1e-9);
        let keyed = log_mean_exp(logs) - log_mean_exp(&[verdict.steady, 0.0]);
        let (expected, sign) = self.expected(logs);
        if !self.tones.is_empty() {
            self.learn_tones(
                std::array::from_fn(|i| cells[i] - gain * expected[i]),
                &reference,
                step_s,
            );
        }

        let (cells, noise) = (cells.map(|cell| cell / gain), self.noise.value() / gain.norm_sqr());
        let (alignment, lesson) = self.place(&cells[BEFORE..], noise, clock.start_s);
        // The first second has nothing before it to show its edge against.
        let mark = self.edge(&cells, &expected, noise, clock).filter(|_| !is_first);
        if noise < 2.0 && keyed > 0.0 && self.station.keys_amplitude() {
            self.learn_low_level(&cells[BEFORE..], argmax(logs.iter().copied()));
        }
        self.templates.inherit(sign);

        reference.phase_rad += f64::from(gain.arg());
        reference.amplitude = gain.norm() * self.scale;
        let chips = self.chips.as_mut().map(|chips| chips.read(&front.wide, clock, &reference));
        let Heard { mark: chip_mark, phase_bits } = chips.unwrap_or_default();
        let code = chip_mark.filter(|_| self.chips.as_ref().is_some_and(ChipReader::is_strong));
        let coherent = self.coherent(front, [&cells, &expected], logs, reference, step_s);
        let coherent = coherent.map(|coherent| Coherent { code, ..coherent });
        let (mark, lesson) =
            if chip_mark.is_some() { (chip_mark, TimingInput::Mark) } else { (mark, lesson) };

        let cn0_hz = gain.norm_sqr() / (self.noise.fine() * CELL_S as f32);
        // A gain of nothing fits keying as well as it fits no signal.
        let keyed = if cn0_hz < FAINTEST_HZ { keyed - 0.2 } else { keyed };
        // The pulses pick up a little of a stronger carrier nearby, and would follow that for ever.
        let drowned = 2.0 * gain.norm_sqr() < self.noise.unexplained();
        let keyed = if drowned { keyed.min(0.0) - 2.0 } else { keyed };
        let misfit = (self.noise.own * self.scale.powi(2)).max(1e-30);
        let fit = -9.0 * misfit.ln() - (logs.len() as f32).ln();
        self.fit = fit;
        Detection {
            likelihoods: evidence,
            keyed,
            alignment,
            mark,
            lesson,
            cn0_hz: Some(cn0_hz),
            fit,
            phase_bits,
            coherent,
        }
    }

    fn carrier_hz(&self) -> Option<f64> {
        Some(self.gain.speed() / TAU)
    }

    fn is_sure_of_station(&self) -> bool {
        self.chips.as_ref().is_some_and(ChipReader::is_locked)
    }
}
