//! A point-mass (grid) filter that fits the start and the period to many weak seconds at once.
//!
//! One weak second's likelihood has many peaks, so a Kalman filter cannot take it. This filter
//! evaluates the posterior of a batch of seconds on a grid, and keeps its mean and covariance.
//!
//! ```text
//! ln p(s, T) = Σ profileₖ(s + k T) + ln prior(s, T)     s: the start of the middle second
//!                                                       T: the period;  k: seconds from the middle
//! ```
//!
//! A profile is known only at whole cells. A share u of the way from one to the next, the template
//! is the blend (1 − u) s₀ + u s₁. Its correlation with the signal is linear in u, but its energy is
//! lower by u (1 − u) |s₁ − s₀|². So the log-likelihood is a parabola there:
//!
//! ```text
//! profile(u) = (1 − u) profile(0) + u profile(1) + u (1 − u) D        D = |s₁ − s₀|² / σ²
//! ```
//!
//! Without the last term, every peak would lie on a whole cell. The cells are cut where the clock
//! points, so the clock would confirm itself while it was up to half a cell wrong.

use crate::dsp::narrow::drift_cost;
use crate::dsp::{Estimate, Kalman};
use crate::receive::front::{CELL_S, CELLS};

/// The log-likelihood of a second at each shift by whole cells, from early to late.
pub struct Profile {
    pub logs: [f32; 2 * PROFILE_REACH + 1],
    /// D: the mean loss of log-likelihood when the second is misplaced by one cell.
    pub nats_per_cell: f32,
    /// How much of the loss for each cell of shift is due to the receiver, and not to the signal.
    pub bias_nats_per_cell: f32,
}

// These values are empirical; checked by `cargo bench --bench sensitivity -- table`.

/// The greatest shift in a profile, in cells.
pub const PROFILE_REACH: usize = 20;
/// The grid has this many steps on each side of its centre, in start and in period.
const HALF_STEPS: i32 = 10;
/// While the period is less certain than this, the prior also favours that of a usual sample clock.
const KNOWN_PERIOD_DEVIATION_S: f64 = 40e-6;
/// The weight of a profile. A true log-likelihood ratio has a mean of half its variance. Profiles
/// rest on estimates of the gain and the noise, and have this share of that mean: measured on WWVB
/// at -4 dB-Hz.
const PROFILE_WEIGHT: f32 = 0.87;

/// One second's log-likelihood for each start near the one that it was read from.
pub struct SecondProfile {
    pub centre_s: f64,
    pub profile: Profile,
}

impl SecondProfile {
    fn log_likelihood(&self, start_s: f64) -> f32 {
        let late_cells = ((start_s - self.centre_s) * CELLS as f64) as f32;
        let place =
            (late_cells + PROFILE_REACH as f32).clamp(0.0, 2.0 * PROFILE_REACH as f32 - 0.01);
        let (below, share) = (usize::from(place as u8), place - f32::from(place as u8));
        let Profile { ref logs, nats_per_cell, bias_nats_per_cell } = self.profile;
        let linear = logs[below] + share * (logs[below + 1] - logs[below]);
        let bias = bias_nats_per_cell * (place - PROFILE_REACH as f32).abs();
        linear + share * (1.0 - share) * nats_per_cell + bias
    }
}

/// A start and a period, as offsets from the centre of the grid.
struct GridPoint {
    start_s: f64,
    period_s: f64,
    log_posterior: f32,
}

/// The posterior for the middle one of some seconds. The grid lies about the state `centre`.
pub fn fit(seconds: &[SecondProfile], prior: Kalman, centre: Kalman) -> Kalman {
    // The grid is sheared, so that the prior is uncorrelated along its axes.
    let shear = prior.covariance() / prior.value().variance;
    let period_variance = (prior.slope().variance - shear * prior.covariance()).max(1e-20);
    // The steps resolve the prior, and move no second by more than about 0.7 of a cell.
    let span_s = seconds[seconds.len() - 1].centre_s - seconds[0].centre_s + 1.0;
    let start_step = (0.7 * CELL_S).min(prior.value().deviation() / 2.5);
    let period_step = (1.5 * CELL_S / span_s).min(period_variance.sqrt() / 2.5);
    let is_period_known = prior.slope().deviation() <= KNOWN_PERIOD_DEVIATION_S;

    let point = |i: i32, j: i32| {
        let later_s = f64::from(i) * start_step;
        let longer_s = shear * later_s + f64::from(j) * period_step;
        let (start_s, period_s) = (centre.value().value + later_s, centre.slope().value + longer_s);
        let start_error = start_s - prior.value().value;
        let period_error = period_s - prior.slope().value - shear * start_error;
        let chi_squared =
            start_error.powi(2) / prior.value().variance + period_error.powi(2) / period_variance;
        let unusual_nats = if is_period_known { 0.0 } else { drift_cost(period_s - 1.0) };
        let log_posterior =
            log_likelihood(seconds, start_s, period_s) - unusual_nats - chi_squared as f32 / 2.0;
        GridPoint { start_s: later_s, period_s: longer_s, log_posterior }
    };
    let steps = || -HALF_STEPS..=HALF_STEPS;
    let points: Vec<_> = steps().flat_map(|i| steps().map(move |j| point(i, j))).collect();

    // Each point stands for a whole step, which adds the variance of a uniform distribution.
    let offset = moments(&points);
    let start_s = offset.value().shifted(centre.value().value).widened(start_step / 12_f64.sqrt());
    let period_s =
        offset.slope().shifted(centre.slope().value).widened(period_step / 12_f64.sqrt());
    Kalman::correlated(start_s, period_s, offset.covariance())
}

/// The log-likelihood of the seconds if the middle one begins at `start_s`.
fn log_likelihood(seconds: &[SecondProfile], start_s: f64, period_s: f64) -> f32 {
    let (middle_s, rate) = (seconds[seconds.len() / 2].centre_s, period_s.recip());
    let of_second = |second: &SecondProfile| {
        // This rounds to the nearest whole number, without the library call that `round` can make.
        let k = ((second.centre_s - middle_s) * rate + 1e6 + 0.5) as i64 - 1_000_000;
        second.log_likelihood(start_s + k as f64 * period_s)
    };
    PROFILE_WEIGHT * seconds.iter().map(of_second).sum::<f32>()
}

/// The posterior mean and covariance of the points.
fn moments(points: &[GridPoint]) -> Kalman {
    let top = points.iter().map(|point| point.log_posterior).fold(f32::MIN, f32::max);
    let weights: Vec<f64> = points.iter().map(|it| (it.log_posterior - top).exp().into()).collect();
    let total: f64 = weights.iter().sum();
    let mean = |of: &dyn Fn(&GridPoint) -> f64| {
        points.iter().zip(&weights).map(|(point, weight)| weight * of(point)).sum::<f64>() / total
    };
    let (start_s, period_s) = (mean(&|it| it.start_s), mean(&|it| it.period_s));
    Kalman::correlated(
        Estimate { value: start_s, variance: mean(&|it| (it.start_s - start_s).powi(2)) },
        Estimate { value: period_s, variance: mean(&|it| (it.period_s - period_s).powi(2)) },
        mean(&|it| (it.start_s - start_s) * (it.period_s - period_s)),
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The profile of a sharp edge falls by the same amount for each cell of distance from it.
    #[test]
    fn an_edge_between_two_cells_is_found_there() {
        let prior = Kalman::new(Estimate::new(0.0, 0.003), Estimate::new(1.0, 1e-6));
        let log = |i: usize| -(i as f32 - PROFILE_REACH as f32 - 0.3).abs();
        let second = |k: i32| SecondProfile {
            centre_s: k.into(),
            profile: Profile {
                logs: std::array::from_fn(log),
                nats_per_cell: 1.0,
                bias_nats_per_cell: 0.0,
            },
        };
        let found = fit(&Vec::from_iter((-50..=50).map(second)), prior, prior).value();
        assert!((found.value / CELL_S - 0.3).abs() < 0.03, "{found:?}");
    }

    #[test]
    fn gaussian_profiles_give_what_a_kalman_filter_gives() {
        let prior = Kalman::new(Estimate::new(0.0, 0.01), Estimate::new(1.0, 30e-6));
        let (mut expected, mut seconds) = (prior, Vec::new());
        for centre_s in (-50..=50).map(f64::from) {
            let measured = Estimate::new(centre_s * 1.0001 + 0.008, 0.1);
            let weighted = measured.inflated(f64::from(PROFILE_WEIGHT).recip());
            expected.update_at(centre_s, weighted.minus(expected.value_at(centre_s)));
            let start_s = |i: usize| centre_s + (i as f64 - PROFILE_REACH as f64) * CELL_S;
            let log = |i| -measured.shifted(-start_s(i)).chi_squared() as f32 / 2.0;
            let nats_per_cell = (CELL_S.powi(2) / measured.variance / 2.0) as f32;
            let profile =
                Profile { logs: std::array::from_fn(log), nats_per_cell, bias_nats_per_cell: 0.0 };
            seconds.push(SecondProfile { centre_s, profile });
        }
        let found = fit(&seconds, prior, prior);
        for state in [Kalman::value, Kalman::slope] {
            let (found, expected) = (state(&found), state(&expected));
            assert!(expected.shifted(-found.value).sigmas().abs() < 0.05, "{found:?} {expected:?}");
            assert!(
                (found.variance / expected.variance - 1.0).abs() < 0.1,
                "{found:?} {expected:?}"
            );
        }
    }
}
