//! How much the propagation path has changed, from the total variation of the carrier's amplitude.
//!
//! Phase alone cannot tell a changing path from a changing clock. But a second path that turns the
//! phase by a radian also moves the amplitude by about a neper, and a clock does not.
//!
//! Each second gives a confidence interval for the logarithm of the amplitude. The band is the
//! intersection of these intervals. Only an interval that misses the band moves it, so noise adds
//! nothing to the total.
//!
//! ```text
//! movement = max(0, interval.low − band.high, band.low − interval.high)
//! ```

// These values are empirical; checked by `cargo bench --bench clock -- coverage`.

/// The time constant with which the amplitude is averaged.
const AVERAGING_S: f64 = 5.0;
/// The half-width of an interval: this many standard deviations, plus this share of the amplitude.
const INTERVAL_SIGMAS: f64 = 4.0;
const INTERVAL_SHARE: f64 = 0.02;
/// The time constant with which a movement is forgotten.
const MEMORY_S: f64 = 600.0;

/// An interval of the amplitude's natural logarithm.
#[derive(Clone, Copy)]
struct Interval {
    low: f64,
    high: f64,
}

#[derive(Default)]
pub struct Fading {
    /// The sums for the weighted mean of the amplitude.
    weight: f64,
    sum: f64,
    band: Option<Interval>,
    /// How far the amplitude has moved in all, up and down.
    pub total_nepers: f64,
    recent_nepers: f64,
}

impl Fading {
    /// Takes a second's amplitude and its standard deviation.
    pub fn add(&mut self, amplitude: f64, deviation: f64) {
        let decay = 1.0 - 1.0 / AVERAGING_S;
        self.weight = self.weight * decay + deviation.powi(-2);
        self.sum = self.sum * decay + amplitude * deviation.powi(-2);
        let mean = (self.sum / self.weight).max(0.0);
        let margin = INTERVAL_SIGMAS / ((1.0 + decay) * self.weight).sqrt() + INTERVAL_SHARE * mean;
        let (low, high) = ((mean - margin).max(0.0).ln(), (mean + margin).ln());

        let band = self.band.get_or_insert(Interval { low, high });
        let movement = (low - band.high).max(band.low - high).max(0.0);
        *band = Interval { low: band.low.max(low).min(high), high: band.high.max(low).min(high) };
        self.total_nepers += movement;
        self.recent_nepers += movement - self.recent_nepers / MEMORY_S;
    }

    /// From 0 on a path that has recently been steady to 1 on one that fades.
    pub fn depth(&self) -> f64 {
        self.recent_nepers.min(1.0)
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use num_complex::Complex64;

    use super::*;

    fn total_nepers(amplitude: impl Fn(f64) -> f64) -> f64 {
        let mut fading = Fading::default();
        (0..3000).for_each(|second| fading.add(amplitude(second.into()), 0.01));
        fading.total_nepers
    }

    #[test]
    fn noise_is_no_fading() {
        assert_eq!(total_nepers(|time_s| 1.0 + 0.03 * (time_s * time_s).sin()), 0.0);
    }

    #[test]
    fn a_second_path_of_half_the_amplitude_swings_it_by_three_to_one() {
        let found =
            total_nepers(|time_s| (1.0 + Complex64::from_polar(0.5, TAU * time_s / 300.0)).norm());
        assert!((0.85..1.0).contains(&(found / (20.0 * 3_f64.ln()))), "{found}");
    }
}
