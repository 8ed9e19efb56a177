//! Reading a spread phase code: a phase bit for every second, and a mark good to microseconds.
//!
//! A strong code shows in each second by itself. A weak one is found by adding up the seconds that
//! lie a minute apart, since most of a frame's bits stay the same.

use std::collections::VecDeque;

use num_complex::Complex32;

use crate::dsp::narrow::{Average, Series, argmax, derotate, sum_of};
use crate::dsp::widely;
use crate::receive::detect::SecondClock;
use crate::receive::soft::Mark;
use crate::station::Chips;

/// Each second is correlated at so many lags, this many to a chip, centred on the clock's.
const LAGS: usize = 128;
const LAGS_PER_CHIP: usize = 4;
/// A peak of this many standard deviations needs no other second to confirm it.
const STRONG: f32 = 7.0;
/// How many seconds are kept to be added up.
const MOST_ROWS: usize = 2700;
/// How far the sum must stand out, in nats, to be a code.
const FOUND_NATS: f32 = 20.0;
/// No more seconds are added up than would give it this energy, which shows it at half its depth.
const PLAIN_ENERGY: f32 = 700.0;
/// The code cannot be read at a lower rate.
const LEAST_RATE_HZ: f64 = 900.0;
const MOST_EVIDENCE: f32 = 10.0;

/// The carrier that the chips turn.
#[derive(Clone, Copy)]
pub struct Reference {
    pub time_s: f64,
    pub phase_rad: f64,
    /// In radians a second.
    pub speed: f64,
    pub amplitude: f32,
}

impl Reference {
    pub fn phase_at(&self, time_s: f64) -> f64 {
        self.phase_rad + self.speed * (time_s - self.time_s)
    }
}

#[derive(Default)]
pub(super) struct Heard {
    pub mark: Option<Mark>,
    /// Log odds for the phase bits of the latest seconds, this one last.
    pub phase_bits: Vec<f32>,
}

/// One second's correlation, in standard deviations.
struct Row {
    /// Where the code's middle lies if it is at the middle lag.
    middle_s: f64,
    lags: [f32; LAGS],
    /// The peak that a code of full depth would give.
    full: f32,
}

impl Row {
    /// The correlation between two lags, which share nearly all their noise.
    fn at(&self, place: f64) -> f32 {
        let pair = self.lags.get(place as usize..).and_then(<[f32]>::first_chunk);
        let between = |[below, above]: &[f32; 2]| below + (above - below) * place.fract() as f32;
        pair.filter(|_| place >= 0.0).map_or(0.0, between)
    }
}

/// Where a weak code's middle lies in the latest second, and how deep it is.
#[derive(Clone, Copy)]
struct Lock {
    middle_s: f64,
    period_s: f64,
    depth: f32,
}

pub(super) struct ChipReader {
    code: &'static Chips,
    signs: Vec<f32>,
    /// The chips at whose start the sign changes, and by how much it falls there.
    changes: Vec<(usize, f32)>,
    rows: VecDeque<Row>,
    noise: Average,
    lock: Option<Lock>,
    /// Seconds since the last strong one.
    weak_run: usize,
    was_strong: bool,
}

/// The integral of the signal across the carrier, at any time.
struct Integral {
    start_s: f64,
    step_s: f64,
    sums: Vec<f32>,
}

impl Integral {
    fn new(
        wide: &Series<Complex32>,
        from_s: f64,
        to_s: f64,
        reference: &Reference,
    ) -> Option<Self> {
        let (start_s, samples) = wide.between(from_s, to_s);
        let step_s = wide.step_s();
        if step_s * LEAST_RATE_HZ > 1.0 || (samples.len() as f64) * step_s < 0.9 * (to_s - from_s) {
            return None;
        }
        let mut samples = samples.to_vec();
        let phase_rad = reference.phase_at(start_s + step_s / 2.0);
        derotate(&mut samples, phase_rad, reference.speed * step_s);
        let mut sums = Vec::with_capacity(samples.len() + 1);
        sums.push(0.0);
        sums.extend(samples.iter().map(|x| x.im));
        let (mean, mut sum) = (sum_of(&sums, |it| it) / samples.len() as f32, 0.0);
        for value in &mut sums[1..] {
            sum += *value - mean;
            *value = sum;
        }
        Some(Self { start_s, step_s, sums })
    }

    /// Gives its value at the start of each chip, of those from a time on.
    #[inline(always)]
    fn at_chips(&self, from_s: f64, chip_s: f64) -> impl Fn(usize) -> f32 {
        // Places are counted in fixed point, which is far quicker to split.
        const ONE: f64 = (1_u64 << 32) as f64;
        let first = ((from_s - self.start_s) / self.step_s * ONE) as i64;
        let (step, sums) = ((chip_s / self.step_s * ONE) as i64, &self.sums[..]);
        move |chip: usize| {
            let place = first + chip as i64 * step;
            match sums.get((place >> 32) as usize..).and_then(<[f32]>::first_chunk) {
                Some([below, above]) => {
                    below + (above - below) * (place as u32 as f32 / ONE as f32)
                }
                // The mean has been taken out, so both ends are zero.
                None => 0.0,
            }
        }
    }

    /// The sums over so many chips from a time on.
    fn chips(&self, from_s: f64, chip_s: f64, count: usize) -> Vec<f32> {
        let (at, mut ends) = (self.at_chips(from_s, chip_s), vec![0.0; count + 1]);
        for (chip, end) in ends.iter_mut().enumerate() {
            *end = at(chip);
        }
        ends[1..].iter().zip(&ends).map(|(end, start)| end - start).collect()
    }
}

fn dot(a: &[f32], b: &[f32]) -> f32 {
    // Separate sums let the compiler use vector instructions.
    let mut sums = [0.0; 16];
    for (a, b) in a.chunks_exact(16).zip(b.chunks_exact(16)) {
        (0..16).for_each(|i| sums[i] += a[i] * b[i]);
    }
    sums.iter().sum()
}

/// The dot product with `sums` from each of its first places.
#[inline(always)]
fn correlations(signs: &[f32], sums: &[f32]) -> [f32; LAGS / LAGS_PER_CHIP] {
    let mut found = [0.0; LAGS / LAGS_PER_CHIP];
    for (sign, sums) in signs.iter().zip(sums.windows(LAGS / LAGS_PER_CHIP)) {
        found.iter_mut().zip(sums).for_each(|(found, sum)| *found += sign * sum);
    }
    found
}

impl ChipReader {
    pub fn new(code: &'static Chips) -> Self {
        let signs: Vec<f32> = code.sequence.iter().map(|&it| if it { 1.0 } else { -1.0 }).collect();
        let sign = |chip: usize| signs.get(chip).copied().unwrap_or(0.0);
        let falls = (0..=signs.len()).map(|chip| (chip, sign(chip.wrapping_sub(1)) - sign(chip)));
        Self {
            code,
            changes: falls.filter(|it| it.1 != 0.0).collect(),
            signs,
            rows: VecDeque::new(),
            noise: Average::new(8.0),
            lock: None,
            weak_run: 0,
            was_strong: false,
        }
    }

    pub fn is_locked(&self) -> bool {
        self.lock.is_some() || (self.was_strong && self.weak_run < 10)
    }

    /// Whether the last second showed the code by itself.
    pub fn is_strong(&self) -> bool {
        self.was_strong && self.weak_run == 0
    }

    /// Forgets the seconds so far, because one is missing.
    pub fn restart(&mut self) {
        *self = Self::new(self.code);
    }

    /// Lets a second go by unheard, keeping its place in the minute.
    pub fn skip(&mut self, clock: &SecondClock) {
        let middle_s = clock.start_s + self.lever_s() * clock.period_s;
        self.keep(Row { middle_s, lags: [0.0; LAGS], full: 0.0 });
        self.lock.iter_mut().for_each(|lock| lock.middle_s += lock.period_s);
    }

    fn keep(&mut self, row: Row) {
        if self.rows.len() == MOST_ROWS {
            self.rows.pop_front();
        }
        self.rows.push_back(row);
    }

    /// How long after the on-time point the code's middle is sent.
    fn lever_s(&self) -> f64 {
        self.code.start_s + self.code.chip_s * self.signs.len() as f64 / 2.0
    }

    fn lag_s(&self) -> f64 {
        self.code.chip_s / LAGS_PER_CHIP as f64
    }

    pub fn read(
        &mut self,
        wide: &Series<Complex32>,
        clock: &SecondClock,
        reference: &Reference,
    ) -> Heard {
        let (chip_s, count) = (self.code.chip_s * clock.period_s, self.signs.len());
        let lever_s = self.lever_s();
        let middle_s = clock.start_s + lever_s * clock.period_s;
        let spanned = count + LAGS / LAGS_PER_CHIP;
        let first_s = middle_s - chip_s * spanned as f64 / 2.0;
        let Some(integral) = Integral::new(wide, first_s, 2.0 * middle_s - first_s, reference)
        else {
            self.restart();
            return Heard::default();
        };
        let samples = (chip_s * count as f64 / wide.step_s()) as f32;
        let full = reference.amplitude * self.code.deviation_rad.sin() as f32 * samples;
        // While the code is strong the clock follows it, so there is no need to search.
        if self.is_strong() {
            let sums = integral.chips(middle_s - chip_s * count as f64 / 2.0, chip_s, count);
            let found = dot(&self.signs, &sums);
            let own = dot(&sums, &sums) - found * found / count as f32;
            let deviation = own.max(self.noise.value).sqrt().max(1e-30);
            if found.abs() > (1.5 * STRONG * deviation).max(0.4 * full) {
                self.rows.clear();
                return self.read_strong(&integral, middle_s, chip_s, found / deviation);
            }
        }
        let mut lags = [0.0; LAGS];
        for phase in 0..LAGS_PER_CHIP {
            let sums = integral.chips(first_s + phase as f64 * self.lag_s(), chip_s, spanned);
            let found = widely(
                #[inline(always)]
                || correlations(&self.signs, &sums),
            );
            found.into_iter().enumerate().for_each(|(i, it)| lags[i * LAGS_PER_CHIP + phase] = it);
        }

        let top = argmax(lags.map(f32::abs));
        let strong = lags[top].powi(2) > STRONG.powi(2) * self.noise.value;
        let apart = (0..LAGS).filter(|lag| !strong || lag.abs_diff(top) > 2 * LAGS_PER_CHIP);
        let own = apart.clone().map(|lag| lags[lag].powi(2)).sum::<f32>() / apart.count() as f32;
        let deviation = self.noise.add(own).max(0.5 * own).sqrt().max(1e-30);
        let full = full / deviation;
        let row = Row { middle_s, lags: lags.map(|lag| lag / deviation), full };
        let peak = row.lags[top];
        self.keep(row);

        if peak.abs() > STRONG && peak.abs() > 0.2 * full {
            (self.weak_run, self.was_strong, self.lock) = (0, true, None);
            let rough_s = middle_s + (top as f64 - (LAGS / 2) as f64) * self.lag_s();
            return self.read_strong(&integral, rough_s, chip_s, peak);
        }
        self.weak_run += 1;
        self.read_weak(clock, lever_s)
    }

    /// `peak` is the correlation near `rough_s`, in standard deviations.
    fn read_strong(&self, integral: &Integral, rough_s: f64, chip_s: f64, peak: f32) -> Heard {
        let at_s = self.peak_s(integral, rough_s, chip_s);
        let variance = (chip_s / f64::from(peak)).powi(2) / 4.0 + 5e-6_f64.powi(2);
        let mark = Some(Mark { at_s, lever_s: self.lever_s(), variance });
        Heard { mark, phase_bits: vec![-MOST_EVIDENCE * peak.signum()] }
    }

    /// Where the correlation is as high a little early as a little late.
    fn peak_s(&self, integral: &Integral, mut middle_s: f64, chip_s: f64) -> f64 {
        let count = self.signs.len();
        let at = |middle_s: f64| {
            let at = integral.at_chips(middle_s - chip_s * count as f64 / 2.0, chip_s);
            self.changes.iter().map(|&(chip, fall)| at(chip) * fall).sum::<f32>().abs()
        };
        let gap_s = chip_s / 5.0;
        for _ in 0..3 {
            let (early, prompt, late) = (at(middle_s - gap_s), at(middle_s), at(middle_s + gap_s));
            let bend = (2.0 * prompt - early - late).max(0.05 * prompt);
            let step = f64::from((late - early) / (2.0 * bend)).clamp(-1.0, 1.0);
            middle_s += gap_s * step;
            if step.abs() < 0.1 {
                break;
            }
        }
        middle_s
    }

    fn read_weak(&mut self, clock: &SecondClock, lever_s: f64) -> Heard {
        let mut heard = Heard::default();
        let mut fresh = 1;
        self.lock.iter_mut().for_each(|lock| lock.middle_s += lock.period_s);
        let due = self.weak_run.is_multiple_of(60)
            || (self.weak_run < 60 && self.weak_run.is_multiple_of(8));
        if due || (self.weak_run == 1 && self.was_strong) {
            let mut spans =
                [8, 32, 128, 384, 900, MOST_ROWS].map(|span| span.min(self.rows.len())).to_vec();
            spans.dedup();
            let mut found: Option<(Lock, f32, usize)> = None;
            for span in spans {
                // Over a longer span the sample clock may not have kept to a line.
                let longer = self.search(span, clock).map(|(lock, nats)| (lock, nats, span));
                found = longer.filter(|it| found.is_none_or(|found| it.1 > found.1)).or(found);
                if found.is_some_and(|found| found.1 > 3.0 * FOUND_NATS)
                    || self.full_energy(span) > PLAIN_ENERGY
                {
                    break;
                }
            }
            self.lock = found.map(|found| found.0);
            if let Some((lock, _, span)) = found {
                fresh = span.min(self.weak_run);
                heard.mark =
                    Some(Mark { at_s: lock.middle_s, lever_s, variance: self.lag_s().powi(2) });
            }
        }
        if let Some(lock) = self.lock {
            let bit = |age: usize| {
                let row = &self.rows[self.rows.len() - 1 - age];
                let place = self.place(row, lock.middle_s - age as f64 * lock.period_s);
                let (found, due) = (row.at(place), lock.depth * row.full);
                // A code that is clearly missing says nothing.
                if due - found.abs() > 4.0 {
                    0.0
                } else {
                    (-2.0 * due * found).clamp(-MOST_EVIDENCE, MOST_EVIDENCE)
                }
            };
            heard.phase_bits = (0..fresh).rev().map(bit).collect();
        }
        heard
    }

    /// What a code of full depth would add to the energy of the last `span` rows.
    fn full_energy(&self, span: usize) -> f32 {
        self.rows.iter().rev().take(span).map(|row| row.full.powi(2)).sum()
    }

    /// The lag in a row at which the code's middle is at this time.
    #[inline(always)]
    fn place(&self, row: &Row, middle_s: f64) -> f64 {
        (middle_s - row.middle_s) / self.lag_s() + (LAGS / 2) as f64
    }

    /// For each lag of the newest row, the energy of the last `span` rows along a line from there,
    /// with those that lie a minute apart added up first.
    #[inline(always)]
    fn energy_along(&self, span: usize, newest_s: f64, period_s: f64) -> [f32; LAGS] {
        let mut energy = [0.0; LAGS];
        for slot in 0..span.min(60) {
            let mut sums = [0.0; LAGS];
            for age in (slot..span).step_by(60) {
                let row = &self.rows[self.rows.len() - 1 - age];
                let place = self.place(row, newest_s - age as f64 * period_s);
                let shift = place.round() as isize - (LAGS / 2) as isize;
                let (skip, from) = ((-shift).max(0) as usize, shift.max(0) as usize);
                let values = row.lags.get(from..).unwrap_or_default();
                let sums = sums.get_mut(skip..).unwrap_or_default();
                sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += value);
            }
            let share = ((span - slot).div_ceil(60) as f32).recip();
            energy.iter_mut().zip(sums).for_each(|(energy, sum)| *energy += sum * sum * share);
        }
        energy
    }

    /// The best straight line through the last `span` rows, if it stands out.
    fn search(&self, span: usize, clock: &SecondClock) -> Option<(Lock, f32)> {
        let newest_s = self.rows.back()?.middle_s;
        let slots = span.min(60);
        let mut best = (0.0, 0.0, 0.0);
        // Lines may fan out from the clock's by half the width of a row.
        for step in -48..=48 {
            let period_s = clock.period_s + f64::from(step) * self.lag_s() / span as f64;
            if (period_s - clock.period_s).abs() > 3e-4 {
                continue;
            }
            let energy = widely(
                #[inline(always)]
                || self.energy_along(span, newest_s, period_s),
            );
            let lag = argmax(energy);
            if energy[lag] > best.0 {
                let [early, late] = [lag.max(1) - 1, (lag + 1).min(LAGS - 1)].map(|it| energy[it]);
                let bend = (2.0 * energy[lag] - early - late).max(1e-9);
                best =
                    (energy[lag], lag as f64 + f64::from((late - early) / (2.0 * bend)), period_s);
            }
        }
        // Chernoff's bound on a chi-squared sum.
        let (energy, lag, period_s, freedom) = (best.0, best.1, best.2, slots as f32);
        let nats = (energy - freedom - freedom * (energy / freedom).ln()) / 2.0;
        let full = self.full_energy(span);
        let depth = ((energy - freedom) / full).sqrt().min(0.95);
        let middle_s = newest_s + (lag - (LAGS / 2) as f64) * self.lag_s();
        (nats > FOUND_NATS && depth > 0.25).then_some((Lock { middle_s, period_s, depth }, nats))
    }
}
