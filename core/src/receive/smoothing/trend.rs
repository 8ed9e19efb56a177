//! Weighted least squares for the common slope of a series that has breaks in it.
//!
//! Each unbroken run is fitted alone, and the slopes are pooled by inverse variance. Real clocks
//! and paths wander, so both steps widen the variance by the misfit that they find.
//!
//! ```text
//! run    b = Sty / Stt                        Sty = Σ w (t − t̄) y,  Stt = Σ w (t − t̄)²
//!        var b = (1 + 1.5 E) / Stt            E: the χ² of block means beyond what noise explains
//! pool   b = Σ (bᵢ / var bᵢ) / Σ (1 / var bᵢ)
//!        var b = max(1, χ² / (n − 1)) / Σ (1 / var bᵢ)        the Birge ratio, for n runs
//! ```

use crate::dsp::Estimate;

/// A run is kept as between half this many and this many blocks, so its memory is bounded.
/// Empirical; checked by `cargo bench --bench clock -- coverage`.
const MAX_BLOCKS: usize = 16;
/// Derived: a random walk of diffusion q over a span T has a mean square of qT/15 about its fitted
/// line, and a slope of variance 6q/5T. With Stt = T² Σw / 12, that makes var b = 1.5 E / Stt.
const RANDOM_WALK_FACTOR: f64 = 1.5;

/// The sums Σ w, Σ w t and Σ w y over some points.
#[derive(Clone, Copy, Default)]
struct Sums {
    weight: f64,
    time: f64,
    value: f64,
}

impl Sums {
    fn plus(self, other: Self) -> Self {
        let Self { weight, time, value } = other;
        Self { weight: self.weight + weight, time: self.time + time, value: self.value + value }
    }
}

/// An unbroken stretch of the series.
#[derive(Default)]
struct Run {
    /// The first point. Times and values count from it, to keep their precision.
    first_s: f64,
    first_value: f64,
    span_s: f64,
    blocks: Vec<Sums>,
    /// A block holds 2 to the power of `doublings` points, and the last has `room` for more.
    doublings: u32,
    room: u64,
    /// The sums Σ w t² and Σ w t y.
    time_squares: f64,
    products: f64,
}

impl Run {
    fn add(&mut self, time_s: f64, measured: Estimate) {
        if self.blocks.is_empty() {
            (self.first_s, self.first_value) = (time_s, measured.value);
        }
        if self.room == 0 {
            if self.blocks.len() == MAX_BLOCKS {
                self.blocks = self.blocks.chunks(2).map(|pair| pair[0].plus(pair[1])).collect();
                self.doublings += 1;
            }
            self.blocks.push(Sums::default());
            self.room = 1 << self.doublings;
        }
        let (time, value) = (time_s - self.first_s, measured.value - self.first_value);
        let weight = measured.variance.recip();
        let point = Sums { weight, time: weight * time, value: weight * value };
        let last = self.blocks.len() - 1;
        self.blocks[last] = self.blocks[last].plus(point);
        self.time_squares += point.time * time;
        self.products += point.time * value;
        (self.room, self.span_s) = (self.room - 1, time);
    }

    fn slope(&self) -> Option<Estimate> {
        let all = self.blocks.iter().copied().fold(Sums::default(), Sums::plus);
        let (mean_time, mean_value) = (all.time / all.weight, all.value / all.weight);
        let time_spread = self.time_squares - all.time * mean_time;
        if self.blocks.len() < MAX_BLOCKS / 2 || time_spread <= 0.0 {
            return None;
        }
        let slope = (self.products - all.time * mean_value) / time_spread;
        let misfit = |block: &Sums| {
            let fitted =
                block.weight * mean_value + slope * (block.time - block.weight * mean_time);
            (block.value - fitted).powi(2) / block.weight
        };
        // Noise alone seldom takes χ² more than 3 standard deviations above its mean.
        let freedom = self.blocks.len() as f64 - 2.0;
        let by_noise = freedom + 3.0 * (2.0 * freedom).sqrt();
        let excess = (self.blocks.iter().map(misfit).sum::<f64>() - by_noise).max(0.0);
        Some(Estimate { value: slope, variance: (1.0 + RANDOM_WALK_FACTOR * excess) / time_spread })
    }
}

/// The running weighted mean of the slopes of runs, and their χ² about it.
#[derive(Clone, Copy, Default)]
struct Pool {
    runs: f64,
    weight: f64,
    mean: f64,
    chi_squared: f64,
    span_s: f64,
}

impl Pool {
    fn with(self, run: &Run) -> Self {
        let Some(slope) = run.slope() else { return self };
        let (weight, residual) = (self.weight + slope.variance.recip(), slope.shifted(-self.mean));
        Self {
            runs: self.runs + 1.0,
            weight,
            mean: self.mean + residual.value / slope.variance / weight,
            chi_squared: self.chi_squared + residual.chi_squared() * self.weight / weight,
            span_s: self.span_s + run.span_s,
        }
    }
}

pub struct SlopeFit {
    pub slope: Estimate,
    /// The total length of the runs that the slope rests on.
    pub span_s: f64,
}

#[derive(Default)]
pub struct Trend {
    run: Run,
    earlier: Pool,
}

impl Trend {
    pub fn add(&mut self, time_s: f64, measured: Estimate) {
        self.run.add(time_s, measured);
    }

    /// Ends the run, because the value may step here by any amount.
    pub fn split(&mut self) {
        self.earlier = self.earlier.with(&std::mem::take(&mut self.run));
    }

    /// `None` until one run is long enough to show whether it is straight.
    pub fn fit(&self) -> Option<SlopeFit> {
        let pool = self.earlier.with(&self.run);
        let inflation = (pool.chi_squared / (pool.runs - 1.0).max(1.0)).max(1.0);
        let slope = Estimate { value: pool.mean, variance: inflation / pool.weight };
        (pool.runs > 0.0).then_some(SlopeFit { slope, span_s: pool.span_s })
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::Xoshiro256PlusPlus;
    use rand::{RngExt, SeedableRng};
    use rand_distr::StandardNormal;

    use super::*;

    #[test]
    fn a_step_at_a_split_leaves_the_slope_of_least_squares() {
        let mut trend = Trend::default();
        for second in 0..200 {
            if second == 100 {
                trend.split();
            }
            let time_s = f64::from(second);
            trend.add(time_s, Estimate::new(0.5 * time_s + 77.0 * f64::from(second / 100), 1.0));
        }
        let SlopeFit { slope, span_s } = trend.fit().unwrap();
        assert!((slope.value - 0.5).abs() < 1e-12 && span_s == 198.0);
        assert!((slope.variance / (12.0 / (1e6 - 100.0) / 2.0) - 1.0).abs() < 1e-9);
    }

    #[test]
    fn a_random_walk_that_claims_to_be_precise_is_found_out() {
        let random = &mut Xoshiro256PlusPlus::seed_from_u64(1);
        let sigmas = |_| {
            let (mut trend, mut value) = (Trend::default(), 0.0);
            for second in 0..500 {
                value += random.sample::<f64, _>(StandardNormal);
                trend.add(second.into(), Estimate::new(value, 0.01));
            }
            trend.fit().unwrap().slope.sigmas().abs()
        };
        let within = (0..200).map(sigmas).filter(|&sigmas| sigmas < 2.0).count();
        assert!((165..198).contains(&within), "{within}");
    }
}
