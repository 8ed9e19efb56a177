//! How much the path has changed, by the carrier's amplitude.
//!
//! Phase alone cannot tell a changing path from a changing clock. But a second path that turns the
//! phase by a radian also moves the amplitude by about a neper, and a clock does not.

/// The amplitude is averaged over about so many seconds.
const SMOOTHING_S: f64 = 5.0;
/// It has moved when it leaves a band of so many standard deviations and this many nepers more.
const PLAY_SIGMAS: f64 = 4.0;
const LEAST_PLAY: f64 = 0.02;
/// How long a change counts as recent.
const MEMORY_S: f64 = 600.0;

#[derive(Default)]
pub struct Fading {
    /// Sums for the weighted mean of the amplitude.
    weight: f64,
    sum: f64,
    /// The logarithms of the amplitudes that fit everything since it last moved.
    band: Option<(f64, f64)>,
    /// How far it has moved up and down, in nepers: in all, and lately.
    pub travel: f64,
    recent: f64,
}

impl Fading {
    /// Takes a second's amplitude and its standard deviation.
    pub fn add(&mut self, amplitude: f64, deviation: f64) {
        let keep = 1.0 - 1.0 / SMOOTHING_S;
        self.weight = self.weight * keep + deviation.powi(-2);
        self.sum = self.sum * keep + amplitude * deviation.powi(-2);
        let mean = (self.sum / self.weight).max(0.0);
        let play = PLAY_SIGMAS / ((1.0 + keep) * self.weight).sqrt() + LEAST_PLAY * mean;
        let (low, high) = ((mean - play).max(0.0).ln(), (mean + play).ln());
        let (least, most) = self.band.unwrap_or((low, high));
        let moved = (low - most).max(least - high).max(0.0);
        self.band = Some((least.max(low).min(high), most.max(low).min(high)));
        self.travel += moved;
        self.recent += moved - self.recent / MEMORY_S;
    }

    /// From 0 on a path that has lately been steady to 1 on one that fades.
    pub fn depth(&self) -> f64 {
        self.recent.min(1.0)
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use num_complex::Complex64;

    use super::*;

    fn travel(amplitude: impl Fn(f64) -> f64) -> f64 {
        let mut fading = Fading::default();
        (0..3000).for_each(|second| fading.add(amplitude(second.into()), 0.01));
        fading.travel
    }

    #[test]
    fn noise_is_no_fading() {
        assert_eq!(travel(|time_s| 1.0 + 0.03 * (time_s * time_s).sin()), 0.0);
    }

    #[test]
    fn a_second_path_of_half_the_amplitude_swings_it_by_three_to_one() {
        let found =
            travel(|time_s| (1.0 + Complex64::from_polar(0.5, TAU * time_s / 300.0)).norm());
        assert!((0.85..1.0).contains(&(found / (20.0 * 3_f64.ln()))), "{found}");
    }
}
