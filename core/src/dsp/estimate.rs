//! A Gaussian estimate: a mean and its variance, with the arithmetic of independent errors.

/// A value and the variance of its error.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Estimate {
    pub value: f64,
    pub variance: f64,
}

impl Estimate {
    /// From a value and its standard deviation.
    pub fn new(value: f64, deviation: f64) -> Self {
        Self { value, variance: deviation * deviation }
    }

    /// The standard deviation.
    pub fn deviation(self) -> f64 {
        self.variance.sqrt()
    }

    /// The same value with a further, independent error of this standard deviation.
    pub fn widened(self, deviation: f64) -> Self {
        Self { variance: self.variance + deviation * deviation, ..self }
    }

    /// The same value with its variance multiplied by a factor.
    pub fn inflated(self, factor: f64) -> Self {
        Self { variance: self.variance * factor, ..self }
    }

    /// The sum with a constant that is known exactly.
    pub fn shifted(self, by: f64) -> Self {
        Self { value: self.value + by, ..self }
    }

    /// The sum with an independent estimate.
    pub fn plus(self, other: Self) -> Self {
        Self { value: self.value + other.value, variance: self.variance + other.variance }
    }

    /// The difference from an independent estimate.
    pub fn minus(self, other: Self) -> Self {
        self.plus(Self { value: -other.value, ..other })
    }

    /// The inverse-variance weighted mean with an independent estimate of the same quantity.
    pub fn fused(self, other: Self) -> Self {
        let gain = self.variance / (self.variance + other.variance);
        let value = self.value + gain * (other.value - self.value);
        Self { value, variance: gain * other.variance }
    }

    /// How many standard deviations the value lies above zero.
    pub fn sigmas(self) -> f64 {
        self.value / self.deviation()
    }

    /// The square of [`Self::sigmas`]. Of an innovation, this is the normalised innovation squared.
    pub fn chi_squared(self) -> f64 {
        self.value * self.value / self.variance
    }
}
