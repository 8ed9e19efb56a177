//! The mean slope of a series with breaks in it, and an uncertainty that owns up to wander.

use super::bank::Estimate;

/// A run is kept as half this many to this many blocks, whose means show whether it is straight.
const BLOCKS: usize = 16;
/// For a random walk, the variance of the fitted slope times the span squared is this many times
/// the variance about the line.
const WALK: f64 = 18.0;

/// Weighted sums of one, time and value.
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

/// An unbroken stretch. Times and values count from its first point.
#[derive(Default)]
struct Run {
    origin: Option<(f64, f64)>,
    span_s: f64,
    blocks: Vec<Sums>,
    /// Each block takes two to this power of points, and the last has room for so many more.
    doublings: u32,
    room: u64,
    time_squares: f64,
    products: f64,
}

impl Run {
    fn add(&mut self, time_s: f64, found: Estimate) {
        let origin = *self.origin.get_or_insert((time_s, found.value));
        let (time, value, weight) =
            (time_s - origin.0, found.value - origin.1, found.variance.recip());
        if self.room == 0 {
            if self.blocks.len() == BLOCKS {
                self.blocks = self.blocks.chunks(2).map(|pair| pair[0].plus(pair[1])).collect();
                self.doublings += 1;
            }
            self.blocks.push(Sums::default());
            self.room = 1 << self.doublings;
        }
        let last = self.blocks.len() - 1;
        let point = Sums { weight, time: weight * time, value: weight * value };
        self.blocks[last] = self.blocks[last].plus(point);
        self.time_squares += point.time * time;
        self.products += point.time * value;
        (self.room, self.span_s) = (self.room - 1, time);
    }

    fn slope(&self) -> Option<Estimate> {
        let all = self.blocks.iter().copied().fold(Sums::default(), Sums::plus);
        let (time, value) = (all.time / all.weight, all.value / all.weight);
        let leverage = self.time_squares - all.time * time;
        if self.blocks.len() < BLOCKS / 2 || leverage <= 0.0 {
            return None;
        }
        let slope = (self.products - all.time * value) / leverage;
        let misfit = |it: &Sums| {
            (it.value - it.weight * value - slope * (it.time - it.weight * time)).powi(2)
                / it.weight
        };
        // Noise alone seldom takes chi-squared this far above its degrees of freedom.
        let freedom = self.blocks.len() as f64 - 2.0;
        let by_chance = freedom + 3.0 * (2.0 * freedom).sqrt();
        let wander = (self.blocks.iter().map(misfit).sum::<f64>() - by_chance).max(0.0);
        // Points of uneven weight may span far less than the run does.
        Some(Estimate { value: slope, variance: (1.0 + wander * WALK / 12.0) / leverage })
    }
}

/// Weighted sums over the slopes of runs.
#[derive(Clone, Copy, Default)]
struct Pool {
    count: f64,
    weight: f64,
    mean: f64,
    misfit: f64,
    span_s: f64,
}

impl Pool {
    fn with(self, run: &Run) -> Self {
        let Some(slope) = run.slope() else { return self };
        let (weight, away) = (self.weight + slope.variance.recip(), slope.value - self.mean);
        Self {
            count: self.count + 1.0,
            weight,
            mean: self.mean + away / slope.variance / weight,
            misfit: self.misfit + away * away * self.weight / slope.variance / weight,
            span_s: self.span_s + run.span_s,
        }
    }
}

#[derive(Default)]
pub struct Trend {
    run: Run,
    earlier: Pool,
}

impl Trend {
    pub fn add(&mut self, time_s: f64, found: Estimate) {
        self.run.add(time_s, found);
    }

    /// Says that the value may step here, by any amount.
    pub fn split(&mut self) {
        self.earlier = self.earlier.with(&std::mem::take(&mut self.run));
    }

    /// The slope, and the seconds of unbroken runs that it rests on.
    pub fn slope(&self) -> Option<(Estimate, f64)> {
        let pool = self.earlier.with(&self.run);
        let discord = (pool.misfit / (pool.count - 1.0).max(1.0)).max(1.0);
        let slope = Estimate { value: pool.mean, variance: discord / pool.weight };
        (pool.count > 0.0).then_some((slope, pool.span_s))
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
        let (slope, span_s) = trend.slope().unwrap();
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
            trend.slope().unwrap().0.sigmas().abs()
        };
        let within = (0..200).map(sigmas).filter(|&sigmas| sigmas < 2.0).count();
        assert!((165..198).contains(&within), "{within}");
    }
}
