//! The combiner makes one signal from two antennas, with the best signal-to-noise ratio.
//!
//! It is a minimum-variance distortionless-response (MVDR) beamformer in the frequency domain. For
//! the samples `x` of the two antennas in one bin:
//!
//! ```text
//! y = w^H x        w = R^-1 a / (a^H R^-1 a)
//! ```
//!
//! `R` is the covariance of the noise, and the steering vector `a` is the station's complex gain
//! at each antenna. Both are measured, so the antennas need no calibration.
//!
//! | File | Job |
//! |---|---|
//! | `stage` | The short-time Fourier transform and its inverse |
//! | `weights` | The weights of each band, from its noise and the carrier that it belongs to |
//! | `lines` | Finds the carriers, and measures their steering vectors |
//! | `beam` | The MVDR solution |
//! | `covariance` | Algebra of 2 x 2 Hermitian matrices |

mod beam;
mod covariance;
mod lines;
mod stage;
#[cfg(test)]
mod tests;
mod weights;

pub use self::stage::Combiner;
pub use self::weights::AntennaGain;
