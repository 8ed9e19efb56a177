//! The MVDR solution, in the form of a generalised sidelobe canceller (Griffiths and Jim, 1982).
//!
//! Weights `w0` pass the station with a gain of 1, and weights `b` at right angles to the steering
//! vector block it. The noise that the two have in common is subtracted:
//!
//! ```text
//! w = w0 - c b        c = b^H R w0 / b^H R b
//! ```
//!
//! A measured `R` shows some correlation by chance, and more of it if `R` holds a strong station's
//! sidebands. So `c` is shrunk to zero unless it is significant (the non-negative garrote).

use num_complex::Complex64;

use super::covariance::{Covariance, Vector, add_scaled, inner, norm, orthogonal, scaled, unit};

/// How many times its chance value a squared correlation must be. Derived: chance exceeds this
/// with a probability of e^-6, or 0.25 %.
const SIGNIFICANCE: f64 = 6.0;

/// The greatest ratio between the output's level and the station's level at the antennas that is
/// accepted to keep the output continuous.
const MAX_LEVEL_RATIO: f64 = 2.0;

/// The share of that ratio, in dB, that is left after each new steering vector. Empirical: with
/// about one a second, the level changes more slowly than in a fade.
const LEVEL_MEMORY: f64 = 0.95;

/// Weights, and the direction in which their gain is 1.
#[derive(Debug, Clone, Copy)]
pub(super) struct Beam {
    pub weights: Vector,
    steering: Vector,
    /// The variance of the steering vector's direction after whitening, in rad^2.
    steering_variance: f64,
}

impl Beam {
    /// The first antenna alone.
    pub const FIRST_ANTENNA: Self = Self {
        weights: [Complex64::ONE, Complex64::ZERO],
        steering: [Complex64::ONE, Complex64::ZERO],
        steering_variance: 0.0,
    };

    /// The best beam for equal and independent noise.
    pub fn towards(steering: Vector, steering_variance: f64) -> Self {
        let steering = unit(steering);
        Self { weights: steering, steering, steering_variance }
    }

    /// The best beam for noise that was measured on so many independent samples. The weights move
    /// by at most `max_change` times their length.
    pub fn cancelling(self, noise: Covariance, samples: f64, max_change: f64) -> Self {
        let blocking = unit(orthogonal(self.steering));
        let cross = inner(blocking, noise.times(self.weights));
        let blocked_power = noise.power(blocking);
        let removable = cross.norm_sqr() / blocked_power;
        let remaining = (noise.power(self.weights) - removable).max(0.0);
        let by_chance = remaining * (samples.recip() + self.steering_variance);
        if removable <= SIGNIFICANCE * by_chance {
            return self;
        }
        let coefficient = cross / blocked_power;
        let limit = max_change * norm(self.weights) / coefficient.norm();
        let share = (1.0 - SIGNIFICANCE * by_chance / removable).min(limit);
        Self { weights: add_scaled(self.weights, -coefficient * share, blocking), ..self }
    }

    /// The same beam, turned so that the station has the phase that it has in the output of `other`.
    pub fn in_phase_with(self, other: Self) -> Self {
        self.amplified(Complex64::cis(inner(other.weights, self.steering).arg()))
    }

    /// The same beam, scaled so that the station keeps the phase and the level that it has in the
    /// output of `earlier`.
    pub fn continuing(self, earlier: Self) -> Self {
        let level = inner(earlier.weights, unit(self.steering)).norm();
        let level = level.clamp(MAX_LEVEL_RATIO.recip(), MAX_LEVEL_RATIO).powf(LEVEL_MEMORY);
        self.in_phase_with(earlier).amplified((level * norm(self.steering)).into())
    }

    fn amplified(self, gain: Complex64) -> Self {
        let weights = scaled(self.weights, gain.conj());
        Self { weights, steering: scaled(self.steering, gain.inv()), ..self }
    }

    /// The signal-to-noise ratio over that of the better antenna alone, in dB.
    pub fn gain_db(self, noise: Covariance) -> f64 {
        let alone = |antenna: usize| self.steering[antenna].norm_sqr() / noise.powers[antenna];
        -10.0 * (noise.power(self.weights) * alone(0).max(alone(1))).log10()
    }
}
