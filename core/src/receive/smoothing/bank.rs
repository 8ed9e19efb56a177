//! Following a quantity whose steadiness is not known beforehand.
//!
//! Kalman filters on its value and slope run side by side, from stiff to agile, and each is believed
//! as far as it has predicted well.

/// A filter this far behind the best takes over its state, and so is ready for a change.
const LEAST_WEIGHT: f64 = 6e-6;
/// A measurement more than so many variances off counts for less and less.
const OUTLIER: f64 = 12.0;

/// A value and how well it is known.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Estimate {
    pub value: f64,
    pub variance: f64,
}

impl Estimate {
    pub fn new(value: f64, deviation: f64) -> Self {
        Self { value, variance: deviation * deviation }
    }

    pub fn deviation(self) -> f64 {
        self.variance.sqrt()
    }

    /// The same value with a further, independent error.
    pub fn widened(self, deviation: f64) -> Self {
        Self { variance: self.variance + deviation * deviation, ..self }
    }

    pub fn plus(self, other: Self) -> Self {
        Self { value: self.value + other.value, variance: self.variance + other.variance }
    }

    pub fn minus(self, other: Self) -> Self {
        self.plus(Self { value: -other.value, ..other })
    }

    /// How many standard deviations it lies above zero.
    pub fn sigmas(self) -> f64 {
        self.value / self.deviation()
    }
}

/// One filter's belief: how far value and slope walk at random in a second, and its prior weight.
pub struct Wander {
    pub value: f64,
    pub slope: f64,
    pub weight: f64,
}

#[derive(Clone, Copy)]
struct Line {
    value: Estimate,
    slope: Estimate,
    covariance: f64,
    weight: f64,
}

pub struct Bank {
    wanders: &'static [Wander],
    lines: Vec<Line>,
}

impl Bank {
    pub fn new(wanders: &'static [Wander], value: Estimate, slope: Estimate) -> Self {
        let total: f64 = wanders.iter().map(|wander| wander.weight).sum();
        let line = |it: &Wander| Line { value, slope, covariance: 0.0, weight: it.weight / total };
        Self { wanders, lines: wanders.iter().map(line).collect() }
    }

    pub fn value(&self) -> Estimate {
        self.mixture(|line| line.value)
    }

    pub fn slope(&self) -> Estimate {
        self.mixture(|line| line.slope)
    }

    fn mixture(&self, of: impl Fn(&Line) -> Estimate) -> Estimate {
        let first = of(&self.lines[0]).value;
        let mean = |of: &dyn Fn(&Line) -> f64| -> f64 {
            self.lines.iter().map(|line| line.weight * of(line)).sum()
        };
        let value = first + mean(&|line| of(line).value - first);
        Estimate { value, variance: mean(&|it| of(it).variance + (of(it).value - value).powi(2)) }
    }

    pub fn advance(&mut self, span_s: f64) {
        for (line, wander) in self.lines.iter_mut().zip(self.wanders) {
            let walk = wander.slope.powi(2) * span_s.abs();
            line.value.value += span_s * line.slope.value;
            line.value.variance += wander.value.powi(2) * span_s.abs()
                + span_s * (2.0 * line.covariance + span_s * (line.slope.variance + walk / 3.0));
            line.covariance += span_s * (line.slope.variance + walk / 2.0);
            line.slope.variance += walk;
        }
    }

    /// Allows for a step of about this size in the value.
    pub fn loosen(&mut self, deviation: f64) {
        self.lines.iter_mut().for_each(|line| line.value = line.value.widened(deviation));
    }

    /// Takes a measurement of the value, and gives its log-likelihood.
    pub fn measure(&mut self, found: Estimate) -> f64 {
        for line in &mut self.lines {
            let error = found.minus(line.value);
            let excess = (error.sigmas().powi(2) / OUTLIER).max(1.0);
            let total = error.variance * excess;
            // Gaussian near the middle, with tails that fall as a power.
            let cost = error.value.powi(2) / total + OUTLIER * excess.ln();
            line.weight *= ((-cost / 2.0).exp() / error.deviation()).max(1e-200);

            let (own, shared) = (line.value.variance, line.covariance);
            line.value.value += error.value * own / total;
            line.slope.value += error.value * shared / total;
            line.value.variance -= own * own / total;
            line.covariance -= own * shared / total;
            line.slope.variance -= shared * shared / total;
        }
        let likelihood = self.normalise();
        let leader = self.lines.iter().copied().max_by(|a, b| a.weight.total_cmp(&b.weight));
        for line in self.lines.iter_mut().filter(|line| line.weight < LEAST_WEIGHT) {
            *line = Line { weight: LEAST_WEIGHT, ..leader.unwrap_or(*line) };
        }
        self.normalise();
        likelihood.ln()
    }

    fn normalise(&mut self) -> f64 {
        let total: f64 = self.lines.iter().map(|line| line.weight).sum();
        self.lines.iter_mut().for_each(|line| line.weight /= total);
        total
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::Xoshiro256PlusPlus;
    use rand::{RngExt, SeedableRng};
    use rand_distr::StandardNormal;

    use super::*;

    const WANDERS: [Wander; 2] = [
        Wander { value: 0.0, slope: 0.0, weight: 1.0 },
        Wander { value: 0.0, slope: 0.03, weight: 1.0 },
    ];

    fn follow(truth: impl Fn(f64) -> f64) -> Bank {
        let random = &mut Xoshiro256PlusPlus::seed_from_u64(1);
        let mut bank = Bank::new(&WANDERS, Estimate::new(0.0, 100.0), Estimate::new(0.0, 100.0));
        for second in 1..=1000 {
            bank.advance(1.0);
            let noise: f64 = random.sample(StandardNormal);
            bank.measure(Estimate::new(truth(second.into()) + noise, 1.0));
        }
        bank
    }

    #[test]
    fn a_straight_line_is_known_as_well_as_by_least_squares() {
        let (value, bound) = (follow(|time_s| 3.0 * time_s).value(), (4.0 / 1000.0_f64).sqrt());
        assert!((value.deviation() / bound - 1.0).abs() < 0.05, "{value:?}");
        assert!((value.value - 3000.0).abs() < 3.0 * bound, "{value:?}");
    }

    #[test]
    fn a_late_bend_is_followed() {
        let bank = follow(|time_s| 0.002 * (time_s - 900.0).max(0.0).powi(2));
        assert!((bank.value().value - 20.0).abs() < 3.0 * bank.value().deviation());
        assert!((bank.slope().value - 0.4).abs() < 3.0 * bank.slope().deviation());
    }
}
