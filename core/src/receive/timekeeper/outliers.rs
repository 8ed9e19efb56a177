//! Goodness of fit of single seconds, and of places in the frame.
//!
//! Likelihoods say which symbol is the nearest, and not whether any is near. Interference that
//! repeats with the frame bends the same bit every minute, and more frames would only make the wrong
//! bit more certain. So each second is compared with the others that look like the same symbol, by a
//! contaminated Gaussian model with robust estimates (median, and median absolute deviation):
//!
//! ```text
//! d = level - median level of that symbol         in each segment, with variance σ²
//! l = sum over segments of ln N(d; 0, σ² + τ²) / N(d; 0, σ²)          log odds for an outlier
//! l' = -ln((1 - ε) exp(-l) + ε)
//! ```
//!
//! Spikes and passing interferers give outliers at random places. ε is the rate of such deviations,
//! those that did not repeat a frame later. They say little against their place, so l' is used for
//! that. The slicer allows for a module's spikes itself, so there l' is also used for the second.
//!
//! An outlier may be isolated, or its place in the frame may be bent. Each place is a two-state
//! Markov chain over the frames (a Gilbert-Elliott channel), smoothed by a CUSUM from each side.
//! A second's reliability w is the probability that neither holds, and its likelihoods are raised
//! to the power w. In white noise w is 1.

use crate::dsp::narrow::{argmax, quantile};
use crate::receive::soft::{
    Alphabet, MAX_SEGMENTS, MAX_STATES, OUTLIER_NATS, SegmentLevels, Segments, SoftSymbol,
};
use crate::station::Station;

/// τ: the spread of an outlier's level. Derived: that of a level anywhere between 0 and 1.
const OUTLIER_SPREAD: f32 = 0.3;
/// The least σ. Derived: an edge that is one cell off, in a segment of 400 ms.
const MIN_SPREAD: f32 = 0.025;
/// The same for a module, whose gain control makes a width depend on the pulse before it. Empirical:
/// 15 ms in 300; checked by the recordings of modules in `tests/receive/corpus.rs`.
const MIN_MODULE_SPREAD: f32 = 0.05;
/// The prior log odds against a bent place. Empirical; checked by
/// `never-wrong`, and by the recordings of modules in `tests/receive/corpus.rs`.
const BENT_NATS: f32 = 5.0;
/// A second counts towards ε from these log odds. Derived: Gaussian noise gives them to fewer than
/// 1 segment in 100.
const SPIKE_NATS: f32 = 2.0;
/// Spikes excuse a deviation that is up to this many times their own. Empirical; checked by the
/// recordings of modules in `tests/receive/corpus.rs`.
const SPIKE_RATIO: f32 = 5.0;
/// The most that the frames on one side say for a bent place. Derived: three clear outliers.
const MAX_SIDE_NATS: f32 = 3.0 * OUTLIER_NATS;
/// The medians are of this many seconds, and are estimated again this often. Derived: two frames,
/// so that every symbol is among them.
const REFERENCE_S: usize = 120;
pub const REFRESH_S: usize = 10;

/// The log odds that a second is an outlier.
#[derive(Debug, Clone, Copy, Default)]
pub struct Misfit {
    /// As they count against the second itself.
    pub second_nats: f32,
    /// As they count against its place in the frame: l'.
    pub place_nats: f32,
}

/// What the seconds usually look like.
pub struct OutlierModel {
    alphabet: Alphabet,
    segments: Segments,
    /// For each symbol that has been seen often enough, its median levels.
    medians: [Option<SegmentLevels>; MAX_STATES],
    spreads: SegmentLevels,
    /// The log odds l of the outliers that were in only one of the last two frames.
    spike_nats: Vec<f32>,
}

impl OutlierModel {
    pub fn new(station: Station) -> Self {
        Self {
            alphabet: Alphabet::of(station),
            segments: Segments::of(station),
            medians: [None; MAX_STATES],
            spreads: [OUTLIER_SPREAD; MAX_SEGMENTS],
            spike_nats: Vec::new(),
        }
    }

    /// The likeliest symbol of a second that has a signal, and its levels.
    fn classify(&self, second: &SoftSymbol) -> Option<(usize, SegmentLevels)> {
        let likelihood = |symbol| second.likelihoods.of(self.alphabet.with_symbol(symbol));
        let levels = second.levels.filter(|_| second.is_present())?;
        Some((argmax((0..self.alphabet.symbols).map(likelihood)), levels))
    }

    /// Estimates the medians and the spreads from the newest of some seconds.
    pub fn refresh(&mut self, seconds: &[SoftSymbol]) {
        let newest = seconds.iter().rev().take(REFERENCE_S);
        let classified: Vec<_> = newest.filter_map(|second| self.classify(second)).collect();
        let mut medians = [[0.0; MAX_SEGMENTS]; MAX_STATES];
        let (mut values, mut deviations) = (Vec::new(), Vec::new());
        for segment in 0..self.segments.durations_s().count() {
            deviations.clear();
            for (symbol, medians) in medians.iter_mut().enumerate().take(self.alphabet.symbols) {
                values.clear();
                values
                    .extend(classified.iter().filter(|it| it.0 == symbol).map(|it| it.1[segment]));
                medians[segment] = quantile(&mut values, 0.5);
                deviations.extend(values.iter().map(|value| (value - medians[segment]).abs()));
            }
            // The median absolute deviation of a Gaussian is 0.6745 σ.
            self.spreads[segment] = quantile(&mut deviations, 0.5) / 0.6745;
        }
        // A median outvotes one outlier from three values on.
        let is_known = |symbol: usize| classified.iter().filter(|it| it.0 == symbol).count() >= 3;
        self.medians = std::array::from_fn(|symbol| is_known(symbol).then_some(medians[symbol]));

        let newest = seconds.iter().rev().take(REFERENCE_S);
        let nats: Vec<f32> = newest.map(|second| self.gaussian_outlier_nats(second)).collect();
        let pairs = nats.iter().zip(nats.iter().skip(60)).map(|(&a, &b)| (a.max(b), a.min(b)));
        // An outlier has repeated if the other frame has half its deviation.
        let spikes =
            pairs.filter(|&(larger, smaller)| larger > SPIKE_NATS && smaller < larger / 4.0);
        self.spike_nats = spikes.map(|(larger, _)| larger).collect();
    }

    /// The log odds are not above 0 if the second cannot be judged.
    pub fn misfit(&self, second: &SoftSymbol) -> Misfit {
        // Behind a gain control, every width depends on the pulses before it, and so is a little off
        // in each frame alike. For a module's level, only a deviation beyond chance counts.
        let is_module = second.cn0_hz.is_none();
        let nats = self.gaussian_outlier_nats(second) - if is_module { SPIKE_NATS } else { 0.0 };
        // One spike is no rate, and must not excuse itself.
        let alike = self.spike_nats.iter().filter(|&&spike| spike > nats / SPIKE_RATIO.powi(2));
        let rate = alike.count().saturating_sub(1) as f32 / 60.0;
        let place_nats =
            if nats > 0.0 { -((1.0 - rate) * (-nats.min(40.0)).exp() + rate).ln() } else { nats };
        Misfit { second_nats: if is_module { place_nats } else { nats }, place_nats }
    }

    fn gaussian_outlier_nats(&self, second: &SoftSymbol) -> f32 {
        let Some((symbol, levels)) = self.classify(second) else { return 0.0 };
        let Some(medians) = self.medians[symbol] else { return 0.0 };
        let segment_nats = |(segment, duration_s): (usize, f32)| {
            // In a fade, a second has more noise than the others.
            let noise = second
                .cn0_hz
                .map_or(MIN_MODULE_SPREAD.powi(2), |cn0_hz| 0.5 / (cn0_hz * duration_s));
            let variance = self.spreads[segment].max(MIN_SPREAD).powi(2).max(noise);
            let widened = 1.0 + OUTLIER_SPREAD.powi(2) / variance;
            let deviation = (levels[segment] - medians[segment]).abs().min(1.0);
            (deviation.powi(2) / variance * (1.0 - widened.recip()) - widened.ln()) / 2.0
        };
        // An outlier may disturb any one segment.
        let by_segment = self.segments.durations_s().enumerate().map(segment_nats);
        by_segment.reduce(f32::max).unwrap_or(0.0)
    }
}

/// The reliability of one place in consecutive frames, given its misfit in each.
pub fn reliabilities(misfits: &[Misfit]) -> Vec<f32> {
    let against = |log_odds: f32| 1.0 / (1.0 + log_odds.exp());
    // One second speaks for a bent place only as far as it could not be an isolated outlier.
    let bent_nats = |nats: f32| -((-nats).exp() + (-OUTLIER_NATS).exp()).ln();
    let cusum = |sum: &mut f32, misfit: &Misfit| {
        let next = (*sum + bent_nats(misfit.place_nats)).clamp(0.0, MAX_SIDE_NATS);
        Some(std::mem::replace(sum, next))
    };
    let before = misfits.iter().scan(0.0, cusum);
    let after: Vec<f32> = misfits.iter().rev().scan(0.0, cusum).collect();
    let without_evidence = against(-OUTLIER_NATS) * against(-BENT_NATS);
    let reliability = |((before, after), own): ((f32, &f32), &Misfit)| {
        let is_straight = against(before + bent_nats(own.place_nats) + after - BENT_NATS);
        (is_straight * against(own.second_nats - OUTLIER_NATS) / without_evidence).min(1.0)
    };
    before.zip(after.iter().rev()).zip(misfits).map(reliability).collect()
}

#[cfg(test)]
mod tests {
    use super::Misfit;

    fn reliabilities(nats: &[f32]) -> Vec<f32> {
        let misfit = |&nats: &f32| Misfit { second_nats: nats, place_nats: nats };
        super::reliabilities(&nats.iter().map(misfit).collect::<Vec<_>>())
    }

    #[test]
    fn clean_seconds_and_those_too_weak_to_judge_count_in_full() {
        assert!(reliabilities(&[-2.0, 0.0, -2.0, 0.0, 0.0]).iter().all(|&it| it > 0.999));
    }

    #[test]
    fn an_isolated_outlier_says_little_and_leaves_its_place_reliable() {
        let found = reliabilities(&[-2.0, 30.0, -2.0]);
        assert!(found[0] > 0.95 && found[1] < 0.001 && found[2] > 0.95, "{found:?}");
    }

    #[test]
    fn a_small_misfit_that_repeats_says_less_with_every_frame() {
        let total = |frames: usize| reliabilities(&vec![2.0; frames]).iter().sum::<f32>();
        assert!(total(1) > 0.8 && total(6) < 0.1, "{} {}", total(1), total(6));
    }

    #[test]
    fn a_place_is_reliable_again_when_its_misfit_has_ended() {
        let found = reliabilities(&[[9.0; 5].as_slice(), &[-2.0; 6]].concat());
        assert!(found[5] < 0.1 && found[10] > 0.95, "{found:?}");
    }
}
