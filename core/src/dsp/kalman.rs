//! The two-state Kalman filter: a value and its slope, from noisy measurements of the value.
//!
//! Both states take a random walk, with diffusions q₁ and q₂. This is the usual model of a clock
//! (time and rate), and serves as well for phase and frequency, or frequency and drift.
//!
//! ```text
//! state       x = [value, slope]ᵀ, with covariance P
//!
//! predict     x ← F x              F = | 1  T |    Q = | q₁T + q₂T³/3   q₂T²/2 |
//!             P ← F P Fᵀ + Q           | 0  1 |        | q₂T²/2         q₂T    |
//!
//! innovation  ν = z − H x          H = [1, τ], for a measurement z with variance R,
//!             S = H P Hᵀ + R       taken a time τ after the state's own time
//!
//! update      K = P Hᵀ / S         x ← x + K ν         P ← P − K S Kᵀ
//! ```
//!
//! The innovation and the update are separate steps, so that the caller can reject an outlier
//! between them, or weaken it by inflating S.
//!
//! See Bar-Shalom, Li and Kirubarajan, *Estimation with Applications to Tracking and Navigation*,
//! chapters 5 and 6.

use super::estimate::Estimate;

/// The standard deviations of the two random walks after one unit of time: √q₁ and √q₂.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct ProcessNoise {
    pub value: f64,
    pub slope: f64,
}

/// The state of the filter and its covariance.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Kalman {
    value: Estimate,
    slope: Estimate,
    covariance: f64,
}

impl Kalman {
    /// Starts from independent estimates of the value and the slope.
    pub fn new(value: Estimate, slope: Estimate) -> Self {
        Self::correlated(value, slope, 0.0)
    }

    /// Starts from estimates whose errors have this covariance.
    pub fn correlated(value: Estimate, slope: Estimate, covariance: f64) -> Self {
        Self { value, slope, covariance }
    }

    pub fn value(&self) -> Estimate {
        self.value
    }

    /// The change of the value in one unit of time.
    pub fn slope(&self) -> Estimate {
        self.slope
    }

    /// The covariance of the errors of the value and the slope.
    pub fn covariance(&self) -> f64 {
        self.covariance
    }

    /// The value extrapolated by a time `lag`, without process noise: H x and H P Hᵀ.
    pub fn value_at(&self, lag: f64) -> Estimate {
        let growth = lag * (2.0 * self.covariance + lag * self.slope.variance);
        self.value.plus(Estimate { value: lag * self.slope.value, variance: growth })
    }

    /// Moves the state on by a time `span`, or back if that is negative.
    pub fn predict(&mut self, span: f64, noise: ProcessNoise) {
        let value_walk = noise.value.powi(2) * span.abs();
        let slope_walk = noise.slope.powi(2) * span.abs();
        self.value = self.value_at(span);
        self.value.variance += value_walk + slope_walk * span * span / 3.0;
        self.covariance += span * (self.slope.variance + slope_walk / 2.0);
        self.slope.variance += slope_walk;
    }

    /// Allows for a step in the value, with this standard deviation.
    pub fn allow_step(&mut self, deviation: f64) {
        self.value = self.value.widened(deviation);
    }

    /// The innovation ν of a measurement of the present value, with its variance S.
    pub fn innovation(&self, measured: Estimate) -> Estimate {
        measured.minus(self.value)
    }

    /// Corrects the state by the innovation of a measurement of the present value.
    pub fn update(&mut self, innovation: Estimate) {
        self.update_at(0.0, innovation);
    }

    /// Corrects the state by an innovation against [`Self::value_at`] the same `lag`.
    pub fn update_at(&mut self, lag: f64, innovation: Estimate) {
        // These are the two elements of P Hᵀ.
        let with_value = self.value.variance + lag * self.covariance;
        let with_slope = self.covariance + lag * self.slope.variance;
        let value_gain = with_value / innovation.variance;
        let slope_gain = with_slope / innovation.variance;
        self.value.value += value_gain * innovation.value;
        self.slope.value += slope_gain * innovation.value;
        self.value.variance -= value_gain * with_value;
        self.covariance -= value_gain * with_slope;
        self.slope.variance -= slope_gain * with_slope;
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::Xoshiro256PlusPlus;
    use rand::{RngExt, SeedableRng};
    use rand_distr::StandardNormal;

    use super::*;

    const NO_NOISE: ProcessNoise = ProcessNoise { value: 0.0, slope: 0.0 };

    fn uninformed() -> Kalman {
        Kalman::new(Estimate::new(0.0, 1e3), Estimate::new(0.0, 1e3))
    }

    fn assert_close(found: f64, expected: f64) {
        assert!((found / expected - 1.0).abs() < 1e-5, "{found} is not {expected}");
    }

    #[test]
    fn without_process_noise_it_is_a_least_squares_fit() {
        let (mut filter, n) = (uninformed(), 50.0);
        for time in 1..=50 {
            filter.predict(1.0, NO_NOISE);
            filter.update(filter.innovation(Estimate::new(f64::from(time).powi(2), 1.0)));
        }
        // The straight line that fits t² best at t = 1..n is (n + 1) t − (n + 1)(n + 2) / 6.
        assert_close(filter.slope().value, n + 1.0);
        assert_close(filter.value().value, (n + 1.0) * (n - (n + 2.0) / 6.0));
        assert_close(filter.value().variance, (4.0 * n - 2.0) / (n * (n + 1.0)));
        assert_close(filter.covariance(), 6.0 / (n * (n + 1.0)));
        assert_close(filter.slope().variance, 12.0 / (n * (n * n - 1.0)));
    }

    #[test]
    fn a_lagged_measurement_equals_moving_there_and_back() {
        let mut lagged = Kalman::correlated(Estimate::new(1.0, 2.0), Estimate::new(0.5, 1.0), 0.7);
        let (mut moved, measured) = (lagged, Estimate::new(4.0, 0.5));
        lagged.update_at(0.8, measured.minus(lagged.value_at(0.8)));
        moved.predict(0.8, NO_NOISE);
        moved.update(moved.innovation(measured));
        moved.predict(-0.8, NO_NOISE);
        assert_close(lagged.value().value, moved.value().value);
        assert_close(lagged.value().variance, moved.value().variance);
        assert_close(lagged.slope().value, moved.slope().value);
        assert_close(lagged.covariance(), moved.covariance());
    }

    /// The truth is simulated in steps of a tenth of the filter's, so it does not rely on Q.
    #[test]
    fn on_its_own_model_the_errors_have_the_stated_variances() {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
        let mut normal = || random.sample::<f64, _>(StandardNormal);
        let (noise, step) = (ProcessNoise { value: 0.3, slope: 0.5 }, 0.2_f64);
        let (mut filter, mut value, mut slope) = (uninformed(), 0.0, 0.0);
        let mut means = [0.0; 3];
        for _ in 0..20_000 {
            for _ in 0..10 {
                let change = noise.slope * step.sqrt() * normal();
                value += (slope + change / 2.0) * step + noise.value * step.sqrt() * normal();
                slope += change;
            }
            filter.predict(10.0 * step, noise);
            let innovation = filter.innovation(Estimate::new(value + normal(), 1.0));
            filter.update(innovation);
            let errors =
                [innovation, filter.value().shifted(-value), filter.slope().shifted(-slope)];
            for (mean, error) in means.iter_mut().zip(errors) {
                *mean += error.chi_squared() / 20_000.0;
            }
        }
        assert!(means.iter().all(|mean| (mean - 1.0).abs() < 0.04), "{means:?}");
    }
}
