//! The overlapping Allan deviation.

use super::Phases;

pub(crate) struct Deviation {
    pub tau_s: usize,
    pub value: f64,
    /// How many second differences it is the mean of.
    pub terms: usize,
}

/// For 1, 2 and 5 s and each tenfold of them, up to a third of the longest run.
pub(crate) fn deviations(phases: &Phases) -> Vec<Deviation> {
    let longest = phases.runs().map(|run| run.len()).max().unwrap_or(0);
    let taus_s = (0..9).flat_map(|decade| [1, 2, 5].map(|digit| digit * 10_usize.pow(decade)));
    taus_s
        .take_while(|tau_s| *tau_s <= longest / 3)
        .filter_map(|it| deviation(phases, it))
        .collect()
}

/// No difference reaches across a break, or uses a missing second.
fn deviation(phases: &Phases, tau_s: usize) -> Option<Deviation> {
    let spans = phases.runs().flat_map(|run| phases.errors_s[run].windows(2 * tau_s + 1));
    let bends = spans.map(|x| x[2 * tau_s] - 2.0 * x[tau_s] + x[0]).filter(|it| !it.is_nan());
    let (terms, sum) = bends.fold((0, 0.0), |(terms, sum), bend| (terms + 1, sum + bend * bend));
    let value = (sum / (2.0 * terms as f64)).sqrt() / tau_s as f64;
    (terms > 0).then_some(Deviation { tau_s, value, terms })
}

#[cfg(test)]
mod tests {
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
        let all = deviations(&test_suite());
        for (tau_s, published) in [(1, 2.922_319e-1), (10, 9.159_953e-2), (100, 3.241_343e-2)] {
            let found = all.iter().find(|it| it.tau_s == tau_s).unwrap();
            assert!((found.value / published - 1.0).abs() < 1e-6, "{tau_s}: {}", found.value);
            assert_eq!(found.terms, 1001 - 2 * tau_s);
        }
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
