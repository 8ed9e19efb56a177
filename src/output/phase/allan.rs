//! The overlapping Allan deviation (NIST Special Publication 1065), corrected for phase averaging.
//!
//! ```text
//! V(τ) = mean (x[i + 2τ] − 2 x[i + τ] + x[i])²         σ²(τ) = V(τ) / 2τ²
//! ```
//!
//! The definition is for phases x at instants, but each of ours is a mean over a time T. That hides
//! a part of any white frequency noise: half of its variance at τ = T. With white phase noise of
//! variance w, and white and random-walk frequency noise of diffusions f and q, and for T = 1 s:
//!
//! ```text
//! V(τ) = 6 w + f (2τ − T) + q (2τ³/3 − τ/6 + 1/20)
//! ```
//!
//! So V at 1, 2 and 4 s gives f, and the hidden part f T is added to every V. Where no white
//! frequency noise shows above the receiver's own noise, nothing is added.

use super::Phases;

/// T. Derived: a second's phase is weighted by the carrier's power, and the stations send full
/// power for between 0.6 and 1 s of an average second.
const AVERAGING_S: f64 = 0.8;
/// Derived: with white phase noise alone, the estimate of f from N terms has a standard deviation
/// of under 1.7 V(1) / √N. This is three times that factor.
const SIGNIFICANCE: f64 = 5.0;

pub(crate) struct Deviation {
    pub tau_s: usize,
    pub value: f64,
    /// How many second differences it is the mean of.
    pub terms: usize,
}

/// For 1, 2 and 5 s and each tenfold of them, up to a third of the longest run.
pub(crate) fn deviations(phases: &Phases) -> Vec<Deviation> {
    with_hidden_part(phases, AVERAGING_S * white_frequency_noise(phases).unwrap_or(0.0))
}

/// The deviations, with `hidden` added to each V.
fn with_hidden_part(phases: &Phases, hidden: f64) -> Vec<Deviation> {
    let longest = phases.runs().map(|run| run.len()).max().unwrap_or(0);
    let taus_s = (0..9).flat_map(|decade| [1, 2, 5].map(|digit| digit * 10_usize.pow(decade)));
    taus_s
        .take_while(|tau_s| *tau_s <= longest / 3)
        .filter_map(|it| deviation(phases, it, hidden))
        .collect()
}

/// No difference reaches across a break, or uses a missing second.
fn second_differences(phases: &Phases, tau_s: usize) -> Vec<f64> {
    let spans = phases.runs().flat_map(|run| phases.errors_s[run].windows(2 * tau_s + 1));
    spans.map(|x| x[2 * tau_s] - 2.0 * x[tau_s] + x[0]).filter(|it| !it.is_nan()).collect()
}

fn mean_square_about(centre: f64, values: &[f64]) -> f64 {
    values.iter().map(|value| (value - centre).powi(2)).sum::<f64>() / values.len() as f64
}

fn deviation(phases: &Phases, tau_s: usize, hidden: f64) -> Option<Deviation> {
    let differences = second_differences(phases, tau_s);
    let value = ((mean_square_about(0.0, &differences) + hidden) / 2.0).sqrt() / tau_s as f64;
    (!differences.is_empty()).then_some(Deviation { tau_s, value, terms: differences.len() })
}

/// The diffusion f, in s² per second. `None` unless it is clearly above zero.
fn white_frequency_noise(phases: &Phases) -> Option<f64> {
    let differences = [1, 2, 4].map(|tau_s| second_differences(phases, tau_s));
    // A steady drift of the frequency adds a constant to the differences, so their mean is removed.
    let [v1, v2, v4] = differences
        .each_ref()
        .map(|values| mean_square_about(values.iter().sum::<f64>() / values.len() as f64, values));
    let random_walk = ((v4 - 3.0 * v2 + 2.0 * v1) / 28.0).max(0.0);
    let white = (v2 - v1 - 4.5 * random_walk) / 2.0;
    let terms = differences[2].len() as f64;
    // The variance w cannot be negative, which limits f.
    (white * terms.sqrt() > SIGNIFICANCE * v1).then(|| white.min(v1 / (2.0 - AVERAGING_S)))
}

#[cfg(test)]
mod tests {
    use rand::rngs::Xoshiro256PlusPlus;
    use rand::{RngExt, SeedableRng};
    use rand_distr::StandardNormal;

    use super::*;

    /// The 1000-point test suite of NIST Special Publication 1065, as phase.
    fn test_suite() -> Phases {
        let (mut state, mut error_s) = (1_234_567_890_u64, 0.0);
        let next = |_| {
            error_s += state as f64 / 2_147_483_647.0;
            state = 16_807 * state % 2_147_483_647;
            error_s
        };
        Phases {
            errors_s: [0.0].into_iter().chain((0..1000).map(next)).collect(),
            ..Phases::default()
        }
    }

    #[test]
    fn the_published_test_suite_gives_its_published_deviations() {
        let all = with_hidden_part(&test_suite(), 0.0);
        for (tau_s, published) in [(1, 2.922_319e-1), (10, 9.159_953e-2), (100, 3.241_343e-2)] {
            let found = all.iter().find(|it| it.tau_s == tau_s).unwrap();
            assert!((found.value / published - 1.0).abs() < 1e-6, "{tau_s}: {}", found.value);
            assert_eq!(found.terms, 1001 - 2 * tau_s);
        }
    }

    /// Each value is the mean phase of 0.8 s, for frequency noise with this deviation at 1 s, plus
    /// white phase noise of deviation 1.
    fn averaged_phases(deviation: f64) -> Phases {
        let (mut random, mut error_s) = (Xoshiro256PlusPlus::seed_from_u64(1), 0.0);
        let mut normal = || random.sample::<f64, _>(StandardNormal);
        let second = |_| {
            let path: [f64; 20] = std::array::from_fn(|_| {
                error_s += deviation / 20_f64.sqrt() * normal();
                error_s
            });
            path[..16].iter().sum::<f64>() / 16.0 + normal()
        };
        Phases { errors_s: (0..10_000).map(second).collect(), ..Phases::default() }
    }

    #[test]
    fn the_frequency_noise_that_averaging_hides_is_restored() {
        for deviation in [2.0_f64, 100.0] {
            for Deviation { tau_s, value, .. } in &deviations(&averaged_phases(deviation))[..3] {
                let tau_s = *tau_s as f64;
                let expected = (deviation.powi(2) / tau_s + 3.0 / tau_s.powi(2)).sqrt();
                assert!((value / expected - 1.0).abs() < 0.04, "{tau_s}: {value} {expected}");
            }
        }
    }

    #[test]
    fn white_phase_noise_is_not_corrected() {
        assert_eq!(white_frequency_noise(&averaged_phases(0.0)), None);
    }

    #[test]
    fn a_gap_and_a_step_at_a_break_leave_a_drift_as_it_is() {
        let error_s = |i: i32| 1e-9 * f64::from(i * i) / 2.0 + if i >= 200 { 5e-6 } else { 0.0 };
        let mut phases = Phases {
            errors_s: (0..400).map(error_s).collect(),
            breaks: vec![200],
            ..Phases::default()
        };
        phases.errors_s[50..60].fill(f64::NAN);
        let all = deviations(&phases);
        assert_eq!(all.len(), 6);
        for Deviation { tau_s, value, .. } in all {
            assert!((value * 2_f64.sqrt() / (1e-9 * tau_s as f64) - 1.0).abs() < 1e-6, "{tau_s}");
        }
    }
}
