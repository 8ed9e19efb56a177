//! Vectors and covariance matrices of two antennas.

use std::ops::{Add, Mul, Sub};

use num_complex::Complex64;

/// A complex number for each antenna.
pub(super) type Vector = [Complex64; 2];

/// The share of a matrix's trace that is added to its diagonal before it is inverted. Empirical:
/// it hides rounding errors, and leaves a noise floor 50 dB below a noise source visible.
const DIAGONAL_LOADING: f64 = 1e-5;

/// `a^H b`.
pub(super) fn inner(a: Vector, b: Vector) -> Complex64 {
    a[0].conj() * b[0] + a[1].conj() * b[1]
}

pub(super) fn norm(a: Vector) -> f64 {
    inner(a, a).re.sqrt()
}

pub(super) fn scaled(a: Vector, factor: impl Into<Complex64>) -> Vector {
    let factor = factor.into();
    a.map(|x| x * factor)
}

pub(super) fn unit(a: Vector) -> Vector {
    scaled(a, norm(a).recip())
}

/// `a + factor b`.
pub(super) fn add_scaled(a: Vector, factor: Complex64, b: Vector) -> Vector {
    [a[0] + factor * b[0], a[1] + factor * b[1]]
}

/// A vector of the same length at right angles to `a`.
pub(super) fn orthogonal(a: Vector) -> Vector {
    [-a[1].conj(), a[0].conj()]
}

/// A Hermitian matrix, such as the mean of `x x^H`.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Covariance {
    /// The power at each antenna.
    pub powers: [f64; 2],
    /// The first antenna times the conjugate of the second.
    cross: Complex64,
}

impl Covariance {
    /// `x x^H`.
    pub fn of(x: Vector) -> Self {
        Self { powers: x.map(|x| x.norm_sqr()), cross: x[0] * x[1].conj() }
    }

    pub fn trace(self) -> f64 {
        self.powers[0] + self.powers[1]
    }

    fn determinant(self) -> f64 {
        self.powers[0] * self.powers[1] - self.cross.norm_sqr()
    }

    /// The matrix with diagonal loading, if it can then be inverted.
    pub fn loaded(self) -> Option<Self> {
        let load = DIAGONAL_LOADING * self.trace();
        let loaded = Self { powers: self.powers.map(|power| power + load), ..self };
        (load > 0.0 && loaded.determinant() > 0.0).then_some(loaded)
    }

    /// `R v`.
    pub fn times(self, v: Vector) -> Vector {
        [
            self.powers[0] * v[0] + self.cross * v[1],
            self.cross.conj() * v[0] + self.powers[1] * v[1],
        ]
    }

    /// `w^H R w`: the power that these weights give.
    pub fn power(self, weights: Vector) -> f64 {
        inner(weights, self.times(weights)).re
    }

    /// The smaller eigenvalue: the least power that weights of unit length can give.
    pub fn least_power(self) -> f64 {
        let half_difference = (self.powers[0] - self.powers[1]) / 2.0;
        self.trace() / 2.0 - half_difference.hypot(self.cross.norm())
    }

    /// `trace(noise^-1 self) / 2`: the mean power over that of the noise, after whitening.
    pub fn whitened_power(self, noise: Self) -> f64 {
        let direct = self.powers[0] * noise.powers[1] + self.powers[1] * noise.powers[0];
        (direct / 2.0 - (self.cross * noise.cross.conj()).re) / noise.determinant()
    }

    /// The generalised eigenvalues: the greatest and the least ratio of this power to the noise's
    /// that any weights give.
    pub fn eigenvalues(self, noise: Self) -> [f64; 2] {
        let mean = self.whitened_power(noise);
        let spread = (mean * mean - self.determinant() / noise.determinant()).max(0.0).sqrt();
        [mean + spread, mean - spread]
    }

    /// The weights of unit length that give one of the [`Self::eigenvalues`].
    pub fn eigenvector(self, noise: Self, eigenvalue: f64) -> Option<Vector> {
        let Self { powers: [first, second], cross } = self - noise * eigenvalue;
        let vector = match first.abs() > second.abs() {
            true => [-cross, first.into()],
            false => [second.into(), -cross.conj()],
        };
        (norm(vector) > 0.0).then(|| unit(vector))
    }

    /// Moves an average by a share of its distance to a new value.
    pub fn approach(&mut self, value: Self, step: f64) {
        *self = *self + (value - *self) * step;
    }
}

impl Add for Covariance {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let powers = [self.powers[0] + other.powers[0], self.powers[1] + other.powers[1]];
        Self { powers, cross: self.cross + other.cross }
    }
}

impl Sub for Covariance {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        let powers = [self.powers[0] - other.powers[0], self.powers[1] - other.powers[1]];
        Self { powers, cross: self.cross - other.cross }
    }
}

impl Mul<f64> for Covariance {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        Self { powers: self.powers.map(|power| power * factor), cross: self.cross * factor }
    }
}
