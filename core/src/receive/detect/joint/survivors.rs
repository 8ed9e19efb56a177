//! Blind estimation of the gains by per-survivor processing (Raheli, Polydoros and Tzou, 1995).
//!
//! The gains cannot be fitted without the states, nor the states decided without the gains. So a
//! beam search follows several sequences of states, each with a Kalman filter of its own. In each
//! second every survivor is extended by every pair of states, and the best few are kept:
//!
//! ```text
//! score = Σ over seconds of ln p(x | states, the survivor's past) − ln(number of pairs of states)
//! ```
//!
//! The score is a marginal likelihood. It already charges a second waveform for its gain and its
//! states, so scores of different mixtures can be compared.

use super::baseband::Slots;
use super::gains::{Gains, Projection};
use super::waveform::Waveform;
use crate::dsp::narrow::quantile;

/// How many survivors are kept, and how many in the first seconds, which many gains explain.
/// Empirical; checked by `core/tests/shared_carrier.rs`.
const SURVIVORS: usize = 6;
const EARLY_SURVIVORS: usize = 18;
const EARLY_S: usize = 3;
/// An extension that is this far behind the best one is dropped. Empirical too.
const BEAM_NATS: f64 = 20.0;
/// Two survivors are one if their gains differ by less than the noise plus this share of the power.
const SAME_GAIN: f64 = 0.01;

/// The slots of one second, and the instant to which their phase refers.
pub(super) struct Observation {
    pub middle_s: f64,
    pub slots: Slots,
}

/// The best sequence of states for two waveforms.
pub(super) struct Explanation {
    /// The score for each second.
    pub nats_per_s: f64,
    /// The median of the seconds' misfits, which is about 1 if only white noise remains.
    pub misfit: f64,
    /// The gains in the last second.
    pub gains: Gains,
}

#[derive(Clone)]
struct Survivor {
    nats: f64,
    gains: Gains,
    misfits: Vec<f32>,
}

/// `None` if the samples are not finite.
pub(super) fn explain(
    seconds: &[Observation],
    waveforms: [&Waveform; 2],
    prior: Gains,
) -> Option<Explanation> {
    let mut survivors = vec![Survivor { nats: 0.0, gains: prior, misfits: Vec::new() }];
    for (index, second) in seconds.iter().enumerate() {
        let width = if index < EARLY_S { EARLY_SURVIVORS } else { SURVIVORS };
        survivors.iter_mut().for_each(|it| it.gains.predict(second.middle_s, second.slots.noise));
        survivors = extend(&survivors, &second.slots, waveforms, width);
    }
    let mut best = survivors.into_iter().next()?;
    let pairs = waveforms[0].states.len() * waveforms[1].states.len();
    Some(Explanation {
        nats_per_s: best.nats / seconds.len() as f64 - (pairs as f64).ln(),
        misfit: quantile(&mut best.misfits, 0.5).into(),
        gains: best.gains,
    })
}

/// The best distinct extensions of the survivors by one second, the best first.
fn extend(
    survivors: &[Survivor],
    slots: &Slots,
    waveforms: [&Waveform; 2],
    width: usize,
) -> Vec<Survivor> {
    let (mut extensions, mut best_nats) = (Vec::new(), f64::MIN);
    for first in &waveforms[0].states {
        for second in &waveforms[1].states {
            let projection = Projection::new(slots, [&first.levels, &second.levels]);
            for survivor in survivors {
                let fit = survivor.gains.fit(&projection);
                let nats = survivor.nats + fit.nats;
                best_nats = best_nats.max(nats);
                if nats > best_nats - BEAM_NATS {
                    extensions.push((nats, fit.misfit, survivor, projection));
                }
            }
        }
    }
    extensions.retain(|it| it.0 > best_nats - BEAM_NATS);
    extensions.sort_by(|a, b| b.0.total_cmp(&a.0));

    let is_same = |a: &Gains, b: &Gains| {
        (0..2).all(|term| {
            let (a, b) = (a.value[term], b.value[term]);
            // A reversal code leaves the sign of its gain open.
            let mirrored = if waveforms[term].reverses { (a + b).norm_sqr() } else { f64::MAX };
            (a - b).norm_sqr().min(mirrored) < slots.noise + SAME_GAIN * a.norm_sqr()
        })
    };
    let mut kept: Vec<Survivor> = Vec::new();
    for (nats, misfit, survivor, projection) in extensions {
        let mut gains = survivor.gains;
        gains.update(&projection, slots.noise, 1.0);
        if !kept.iter().any(|other| is_same(&other.gains, &gains)) {
            let misfits = [&survivor.misfits[..], &[misfit as f32]].concat();
            kept.push(Survivor { nats, gains, misfits });
        }
        if kept.len() == width {
            break;
        }
    }
    kept
}
