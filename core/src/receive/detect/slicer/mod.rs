//! The pulse slicer: reads pulse widths from a thresholded envelope or a receiver module's level.
//!
//! Every width is scored on all of the second's cells, so that a spike or a dropout ends no pulse.

mod acquire;
mod bursts;
mod pulses;
mod stretch;

use std::ops::Range;

use num_complex::Complex32;

use super::alignment::{BEFORE, Edge, MOST_ALIGNMENT, Template, alignment, coarse_noise};
use super::{
    CELL_S, CELLS, Detection, FrontEnd, MOST_JAMMED_S, SecondClock, SymbolDetector, TimingInput,
};
use crate::dsp::narrow::{Average, argmax, log_mean_exp};
use crate::receive::soft::{Alphabet, Likelihoods, MAX_STATES, Mark, SHIFTS, States};
use crate::station::Station;
pub use acquire::acquire_slicer;
use bursts::{Bursts, Scored, Step, read_cells};
use pulses::Pulses;
use stretch::{ByStretch, Stretch, stretch_cells};

/// The errors are learnt over each of these spans, and the one that has predicted best is believed.
const MEMORIES_S: [f32; 3] = [6.0, 25.0, 100.0];
/// No memory falls further behind the best than this many nats.
const MOST_BEHIND: f32 = 8.0;
/// No second counts for more than this, in nats.
const MOST_EVIDENCE: f32 = 24.0;
/// The cell variance assumed of a flawless signal when its edges are placed.
const LEAST_NOISE: f32 = 0.1;

/// One edge speaks for a shift by no more than this many nats, since a spike can move it.
const MOST_BY_EDGE: f32 = 2.0;

/// A reduced carrier has less than this share of the power: by itself, and with any noise on it.
const SHALLOWEST: [f32; 2] = [0.65, 0.87];

/// A second with this many times the carrier's usual power may hold an interferer.
const JAMMED: f32 = 2.0;

/// Pulses that raise the mean level by less than this are no signal.
const FAINTEST: f32 = 0.02;

/// For each symbol, a value at each stretch.
type Widths = Vec<ByStretch>;

struct Slicer {
    alphabet: Alphabet,
    pulses: Pulses,
    pulse_is_zero: bool,
    stretch: Stretch,
    /// Each with its log-probability.
    memories: [(Bursts, f32); MEMORIES_S.len()],
    noise: Average,
    /// The carrier's power where every symbol has it reduced, and where none has.
    powers: [Average; 2],
    /// Its power over the noise in a cell.
    over_noise: Average,
    /// How many seconds in a row an interferer has covered, and the fit of the last one before.
    jammed_s: u32,
    fit: f32,
}

/// What one memory makes of a second.
struct Hearing {
    scored: Scored,
    /// Likelihoods, as shares of the greatest.
    widths: Widths,
    /// The log-likelihood of each symbol, and of any.
    logs: Vec<f32>,
    any: f32,
}

impl Slicer {
    fn new(station: Station, pulses: Pulses, inverted: bool) -> Self {
        Self {
            alphabet: Alphabet::of(station),
            pulse_is_zero: pulses.are_low != inverted,
            stretch: Stretch::new(&pulses),
            pulses,
            memories: MEMORIES_S.map(|memory_s| (Bursts::new(memory_s), 0.0)),
            noise: Average::primed(20.0, LEAST_NOISE, 1.0),
            powers: [Average::new(40.0); 2],
            over_noise: Average::new(40.0),
            jammed_s: 0,
            fit: 0.0,
        }
    }

    /// Reads ahead, so that the first seconds are read with the stretch and the errors known.
    fn read_ahead(&mut self, front: &FrontEnd, mut clock: SecondClock) {
        for _ in 0..((front.levels.end_s() - clock.start_s) as usize).min(60) {
            self.read(front, &clock, None);
            clock.advance(1);
        }
    }

    /// A carrier's power in this second, where every symbol has it reduced and where none has.
    fn low_and_full(&self, front: &FrontEnd, clock: &SecondClock) -> [f32; 2] {
        let (on, off) = self.pulses.common_cells();
        let [on, off] = [0..on, CELLS - off..CELLS].map(|cells| {
            let time_s = |cell: usize| clock.start_s + cell as f64 * CELL_S;
            let cells = front.cells.between(time_s(cells.start + 1), time_s(cells.end - 1)).1;
            cells.iter().map(Complex32::norm_sqr).sum::<f32>() / cells.len().max(1) as f32
        });
        if self.pulses.are_low { [on, off] } else { [off, on] }
    }

    /// What a second of a carrier says if its envelope cannot be read.
    fn unreadable(&mut self, front: &FrontEnd, clock: &SecondClock) -> Option<Detection> {
        if front.covered_s(clock.start_s, clock.start_s + 1.0) > 0.0 {
            return Some(Detection::jammed(self.fit));
        }
        let ([low, full], usual) = (self.low_and_full(front, clock), self.powers[1].value);
        // A step of gain would leave the keying as deep as it was.
        let jammed = usual > 0.0 && low.max(full) > JAMMED * usual && low > 0.2 * full;
        self.jammed_s = if jammed { self.jammed_s.saturating_add(1) } else { 0 };
        if (1..=MOST_JAMMED_S).contains(&self.jammed_s) {
            return Some(Detection::jammed(self.fit));
        }
        // A narrow filter, the envelope's or a receiver's, turns keying of the phase into shallow
        // dips, which the threshold would make into another station's pulses.
        let (low, full) = (self.powers[0].add(low), self.powers[1].add(full));
        let cn0_hz = front.cn0_hz(clock.start_s).unwrap_or(0.0);
        let carrier = self.over_noise.add((cn0_hz * CELL_S as f32).min(100.0));
        let shallowest = SHALLOWEST[1].min((SHALLOWEST[0] * carrier + 1.0) / (carrier + 1.0));
        (low >= shallowest * full).then(Detection::blank)
    }

    fn read_cells(&self) -> Range<usize> {
        let widths = self.pulses.widths().enumerate().filter_map(|(symbol, width)| {
            let late = stretch_cells(argmax(*self.stretch.chances(symbol)));
            Some(width?.saturating_add_signed(late as isize))
        });
        read_cells(widths.min().unwrap_or(0))
    }

    fn hear(&self, bursts: &Bursts, steps: &[Step; CELLS]) -> Hearing {
        let scored = bursts.score(steps, self.read_cells());
        let gain = |symbol: usize, stretch: usize| {
            let runs = self.pulses.runs(symbol, stretch_cells(stretch));
            runs.map(|run| scored.sums[run.end] - scored.sums[run.start]).sum::<f32>()
        };
        let gains =
            (0..self.alphabet.symbols).map(|symbol| std::array::from_fn(|i| gain(symbol, i)));
        let mut widths: Widths = gains.collect();
        let top = widths.as_flattened().iter().copied().fold(f32::MIN, f32::max);
        let share = |gain: f32| if gain - top > -30.0 { (gain - top).exp() } else { 1e-13 };
        widths.as_flattened_mut().iter_mut().for_each(|gain| *gain = share(*gain));
        let log = |(i, widths)| scored.all_off + top + self.stretch.mean(i, widths).ln();
        let logs: Vec<f32> = widths.iter().enumerate().map(log).collect();
        let shared: Vec<f32> =
            logs.iter().enumerate().map(|(i, log)| log + self.share(i).ln()).collect();
        Hearing { any: log_mean_exp(&shared), scored, widths, logs }
    }

    /// How often a symbol is sent, over the mean. Every station sends its first two most.
    fn share(&self, symbol: usize) -> f32 {
        let symbols = self.alphabet.symbols as f32;
        (if symbol < 2 { 1.0 } else { 0.25 }) * symbols / (2.0 + 0.25 * (symbols - 2.0))
    }

    /// The chance in each cell that the pulse was on.
    fn pulse_chances(&self, widths: &Widths) -> [f32; CELLS] {
        let (mut changes, mut total) = ([0.0; CELLS + 1], 0.0);
        for (symbol, widths) in widths.iter().enumerate() {
            for (stretch, (likelihood, chance)) in
                widths.iter().zip(self.stretch.chances(symbol)).enumerate()
            {
                let weight = likelihood * chance * self.share(symbol);
                total += weight;
                for run in self.pulses.runs(symbol, stretch_cells(stretch)) {
                    changes[run.start] += weight;
                    changes[run.end] -= weight;
                }
            }
        }
        let mut sum = 0.0;
        std::array::from_fn(|i| {
            sum += changes[i];
            (sum / total).clamp(0.0, 1.0)
        })
    }

    /// Whether the second lies where the clock says, and where its edge is.
    fn place(
        &mut self,
        cells: &[Complex32],
        pulse: &[f32; CELLS],
        (on, off): (f32, f32),
        clock: &SecondClock,
    ) -> ([f32; SHIFTS.len()], Option<Mark>) {
        let on = on.max(off + 0.01);
        let residual = |i: usize| cells[BEFORE + i] - (off + (on - off) * pulse[i]);
        let misfit = coarse_noise((0..CELLS).map(residual));
        let noise = 2.0 * self.noise.add(misfit).max(0.5 * misfit);

        let late = |symbol: usize| stretch_cells(argmax(*self.stretch.chances(symbol)));
        let template = |symbol: usize| {
            let mut template: Template = [off.into(); CELLS];
            self.pulses.runs(symbol, late(symbol)).for_each(|run| template[run].fill(on.into()));
            template
        };
        let templates: Vec<_> = (0..self.alphabet.symbols).map(template).collect();
        let mut alignment =
            alignment(&cells[BEFORE..], &templates, &(0..0), noise + 2.0 * LEAST_NOISE);

        // The edge is measured against a plain step, as far as the shortest pulse reaches.
        let ends = (0..self.alphabet.symbols).flat_map(|i| self.pulses.runs(i, late(i)).next());
        let reach = ends.map(|run| run.end - 1).min().unwrap_or(5).clamp(2, 5);
        let step: [Complex32; 2 * BEFORE] =
            std::array::from_fn(|i| if i < BEFORE { off } else { on }.into());
        let (on_time, floor_s) = (BEFORE, 0.003);
        let edge =
            Edge { cells, expected: &step, on_time, reach, smoothing: reach, noise, floor_s };
        let mark = edge.mark(clock).filter(|_| pulse[0] > 0.5);

        // The ends of sliced pulses are too ragged to tell the smallest shifts, so the edge must.
        // A module's edges lag more as its signal fades, so it is asked about a little more than those.
        let (last, least_s) = (SHIFTS.len() - 1, SHIFTS[0].midpoint(SHIFTS[1]) as f64 * CELL_S);
        for (near, next, shift_s) in [(0, 1, least_s), (last, last - 1, -least_s)] {
            let lead = mark.and_then(|mark| clock.lead_over(shift_s, mark));
            alignment[near] = lead.unwrap_or(alignment[next]).clamp(-MOST_BY_EDGE, MOST_ALIGNMENT);
        }
        (alignment, mark)
    }
}

impl SymbolDetector for Slicer {
    fn read(&mut self, front: &FrontEnd, clock: &SecondClock, _: Option<States>) -> Detection {
        if let Some(reading) = front.is_carrier().then(|| self.unreadable(front, clock)).flatten() {
            return reading;
        }
        let mut levels = [0.0; BEFORE + CELLS];
        let step_s = clock.period_s * CELL_S;
        front.levels.resample(clock.start_s - BEFORE as f64 * step_s, step_s, &mut levels);
        let levels = levels.map(|level| if self.pulse_is_zero { 1.0 - level } else { level });
        let is_on = |i: usize| usize::from(levels[i] > 0.5);
        let steps = std::array::from_fn(|i| 2 * is_on(BEFORE + i - 1) + is_on(BEFORE + i));

        let hearings = self.memories.each_ref().map(|(bursts, _)| self.hear(bursts, &steps));
        let mixed = |of: &dyn Fn(&Hearing) -> f32| {
            let weighed = |i: usize| of(&hearings[i]) + self.memories[i].1;
            log_mean_exp(&std::array::from_fn::<_, { MEMORIES_S.len() }, _>(weighed))
        };
        let logs: Vec<f32> =
            (0..self.alphabet.symbols).map(|i| mixed(&|one| one.logs[i])).collect();
        let any = mixed(&|one| one.any);
        let keyed = any - mixed(&|one| one.scored.unkeyed);
        let fit = any - mixed(&|_| 0.0);

        self.memories.iter_mut().zip(&hearings).for_each(|(memory, one)| memory.1 += one.any);
        let best = argmax(self.memories.iter().map(|memory| memory.1));
        let (lead, contrast) = (self.memories[best].1, self.memories[best].0.levels());
        // Pulses that make no difference fit as well as no signal does.
        let keyed = if contrast.0 - contrast.1 < FAINTEST { keyed - 0.2 } else { keyed };
        let pulse = self.pulse_chances(&hearings[best].widths);
        let read = self.read_cells();
        for (bursts, score) in &mut self.memories {
            *score = (*score - lead).max(-MOST_BEHIND);
            bursts.learn(&steps, &pulse, read.clone());
        }
        let shares: Vec<f32> = (0..logs.len()).map(|symbol| self.share(symbol)).collect();
        self.stretch.learn(&hearings[best].widths, &shares);
        let (alignment, mark) = self.place(&levels.map(Complex32::from), &pulse, contrast, clock);

        // An edge at the very start of the input has nothing before it to show against.
        let mark = mark.filter(|_| clock.start_s > front.start_s() + 0.2);

        let top = logs.iter().copied().fold(f32::MIN, f32::max);
        let states: [f32; MAX_STATES] =
            std::array::from_fn(|i| (logs[i % logs.len()] - top).max(-MOST_EVIDENCE));
        let evidence = Likelihoods::from_logs(&states[..self.alphabet.states()]);
        self.fit = fit;
        Detection {
            likelihoods: evidence,
            keyed,
            alignment,
            mark,
            lesson: TimingInput::Mark,
            fit,
            ..Detection::blank()
        }
    }
}
