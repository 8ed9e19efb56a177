//! Acquisition of a spread code that is too weak to show in one second.
//!
//! Most of a frame's bits are the same in every minute. So seconds that lie a minute apart are added
//! coherently, and the 60 sums noncoherently, along each straight line through the lags:
//!
//! ```text
//! E = Σ_slot (Σ_minute R)² / minutes         for noise, chi-squared with n ≤ 60 degrees of freedom
//! margin = (E − n − n ln(E / n)) / 2         Chernoff's bound on that, in nats
//! ```

use std::collections::VecDeque;

use super::despread::LAGS;
use crate::dsp::narrow::argmax;
use crate::dsp::widely;

// Tunables. Empirical; checked by DCF77's rows of `cargo bench --bench air -- weak`.
/// The spans that are searched, shortest first.
const SPANS_S: [usize; 6] = [8, 32, 128, 384, 900, 2700];
/// The margin at which a code is acquired.
const MIN_MARGIN_NATS: f32 = 20.0;
/// No longer span is tried once a code of full depth would give this E. Half the depth shows then.
const SUFFICIENT_ENERGY: f32 = 700.0;

/// One second's correlation at each lag, in standard deviations.
pub(super) struct Row {
    /// The time of the code's middle, if that lies at the middle lag.
    pub middle_s: f64,
    pub lags: [f32; LAGS],
    /// The peak that a code of full depth would give.
    pub full_peak: f32,
}

/// A weak code that has been acquired.
#[derive(Clone, Copy)]
pub(super) struct CodeTrack {
    /// The time of the code's middle in the latest second.
    pub middle_s: f64,
    pub period_s: f64,
    /// The code's amplitude over the nominal one.
    depth: f32,
    /// How many seconds were searched.
    pub span: usize,
    margin_nats: f32,
}

/// The correlations of the latest seconds.
pub(super) struct CodeSearch {
    /// The newest first.
    rows: VecDeque<Row>,
    lag_s: f64,
}

impl CodeSearch {
    pub fn new(lag_s: f64) -> Self {
        Self { rows: VecDeque::new(), lag_s }
    }

    pub fn push(&mut self, row: Row) {
        self.rows.truncate(SPANS_S[SPANS_S.len() - 1] - 1);
        self.rows.push_front(row);
    }

    /// Searches ever longer spans, around the clock's period, until one is decisive.
    pub fn search(&self, period_s: f64) -> Option<CodeTrack> {
        let mut best: Option<CodeTrack> = None;
        for span in SPANS_S.map(|span| span.min(self.rows.len())) {
            // A longer span can be worse, because the sample clock's rate may have changed in it.
            let is_better =
                |new: &CodeTrack| best.is_none_or(|it| new.margin_nats > it.margin_nats);
            best = self.search_span(span, period_s).filter(is_better).or(best);
            let is_decisive = best.is_some_and(|best| best.margin_nats > 3.0 * MIN_MARGIN_NATS);
            if is_decisive || span == self.rows.len() || self.full_energy(span) > SUFFICIENT_ENERGY
            {
                break;
            }
        }
        best
    }

    /// The log odds that the phase bit was a 1, `age` seconds ago.
    pub fn bit_nats(&self, track: &CodeTrack, age: usize) -> f32 {
        let row = &self.rows[age];
        let lag = self.lag_of(row, track.middle_s - age as f64 * track.period_s);
        // Neighbouring lags share nearly all their noise, so interpolation does not reduce it.
        let pair = row.lags.get(lag as usize..).and_then(<[f32]>::first_chunk);
        let between = |[below, above]: &[f32; 2]| below + (above - below) * lag.fract() as f32;
        let measured = pair.filter(|_| lag >= 0.0).map_or(0.0, between);
        let expected = track.depth * row.full_peak;
        // A second in which the code is clearly missing says nothing.
        if expected - measured.abs() > 4.0 { 0.0 } else { -2.0 * expected * measured }
    }

    /// What a code of full depth would add to E over the last `span` seconds.
    fn full_energy(&self, span: usize) -> f32 {
        self.rows.iter().take(span).map(|row| row.full_peak.powi(2)).sum()
    }

    /// The lag in a row at which the code's middle is at this time.
    #[inline(always)]
    fn lag_of(&self, row: &Row, middle_s: f64) -> f64 {
        (middle_s - row.middle_s) / self.lag_s + (LAGS / 2) as f64
    }

    /// E for the line with this period through each lag of the newest row.
    #[inline(always)]
    fn energies(&self, span: usize, newest_s: f64, period_s: f64) -> [f32; LAGS] {
        let mut energies = [0.0; LAGS];
        for slot in 0..span.min(60) {
            let mut sums = [0.0; LAGS];
            for age in (slot..span).step_by(60) {
                let row = &self.rows[age];
                let lag = self.lag_of(row, newest_s - age as f64 * period_s);
                let shift = lag.round() as isize - (LAGS / 2) as isize;
                let values = row.lags.get(shift.max(0) as usize..).unwrap_or_default();
                let sums = sums.get_mut((-shift).max(0) as usize..).unwrap_or_default();
                sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += value);
            }
            let scale = ((span - slot).div_ceil(60) as f32).recip();
            energies.iter_mut().zip(sums).for_each(|(energy, sum)| *energy += sum * sum * scale);
        }
        energies
    }

    /// The best straight line through the last `span` rows, if its margin is enough.
    fn search_span(&self, span: usize, clock_period_s: f64) -> Option<CodeTrack> {
        let newest_s = self.rows.front()?.middle_s;
        let (mut energy, mut lag, mut period_s) = (0.0, 0.0, 0.0);
        // Over the span, a line may move by 48 lags from the clock's, and by no more than 300 ppm.
        let offsets_s = (-48..=48).map(|step| f64::from(step) * self.lag_s / span as f64);
        for trial_s in offsets_s.filter(|it| it.abs() <= 3e-4).map(|it| clock_period_s + it) {
            let energies = widely(
                #[inline(always)]
                || self.energies(span, newest_s, trial_s),
            );
            let peak = argmax(energies);
            if energies[peak] > energy {
                // A parabola through three lags places the peak between them.
                let (early, late) = (energies[peak.max(1) - 1], energies[(peak + 1).min(LAGS - 1)]);
                let curvature = (2.0 * energies[peak] - early - late).max(1e-9);
                lag = peak as f64 + f64::from((late - early) / (2.0 * curvature));
                (energy, period_s) = (energies[peak], trial_s);
            }
        }
        let freedom = span.min(60) as f32;
        let margin_nats = (energy - freedom - freedom * (energy / freedom).ln()) / 2.0;
        let depth = ((energy - freedom) / self.full_energy(span)).sqrt().min(0.95);
        let middle_s = newest_s + (lag - (LAGS / 2) as f64) * self.lag_s;
        let track = CodeTrack { middle_s, period_s, depth, span, margin_nats };
        (margin_nats > MIN_MARGIN_NATS && depth > 0.25).then_some(track)
    }
}
