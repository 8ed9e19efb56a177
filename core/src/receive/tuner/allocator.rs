//! Channel allocation by priority, with pre-emption and hysteresis.
//!
//! ```text
//! peak ─ admit ─> monitored candidate ─ open_best ─> candidate with a channel
//!                          └────────── review ───────────┴─> rejected, and ignored for a time
//! ```
//!
//! `Candidate::priority` ranks the candidates. Unless another origin is given, the values below are
//! empirical. The tuner's tests and `cargo bench --bench air -- hazards` exercise them.

use super::candidate::Candidate;
use super::carrier_search::{Acquisition, BACKGROUND_HOLD_OFF_S, HoldOffList, max_monitored};
use super::channel::{BandWriter, CAPTURE_RANGE_HZ};
use super::history::History;
use super::prior::{FrequencyPlan, Prior, Span};
use super::spurs::SpurModel;
use crate::dsp::Line;

/// A candidate gets a channel without pre-emption while fewer than this many are open. A keyed
/// candidate has the higher limit. They bound the decoder's processor time and memory.
const MAX_CHANNELS: usize = 4;
const MAX_KEYED_CHANNELS: usize = 6;

/// How long a candidate is tested before it may get a channel without being keyed. A strong
/// station is detected in this time, and a plain tone is rejected.
const KEYING_TEST_S: f64 = 7.0;

/// How long an unkeyed candidate is safe from replacement, without a channel and with one.
const MONITOR_DWELL_S: f64 = 60.0;
const CHANNEL_DWELL_S: f64 = 900.0;

/// How long a rejected frequency is ignored while no channel is keyed.
const HOLD_OFF_S: f64 = 30.0;

/// A keyed carrier this far from its channel's centre gets a new channel. Derived: three quarters
/// of `CAPTURE_RANGE_HZ`.
const MAX_RESIDUAL_HZ: f64 = 6.0;
/// So does one that the AFC has followed this far. Derived: half the channel's flat passband.
const MAX_AFC_SHIFT_HZ: f64 = 500.0;
/// The new channel repeats this much input. Derived: a whole frame of 60 s, with a margin.
const RECENTRE_REPLAY_S: f64 = 70.0;

/// Whether a candidate is so new that even a strong station might not be detected yet.
fn is_under_test(candidate: &Candidate, now_s: f64) -> bool {
    now_s - candidate.found_s < KEYING_TEST_S + 2.0
}

pub(super) struct ChannelAllocator {
    candidates: Vec<Candidate>,
    /// The first candidate is a carrier that the user gave. It is never rejected.
    given: bool,
    plan: FrequencyPlan,
    rejected: HoldOffList,
    /// The spurs of a real input's level, if that is keyed.
    level_spurs: Option<SpurModel>,
}

impl ChannelAllocator {
    /// A given carrier gets its channel at once.
    pub fn new(
        plan: FrequencyPlan,
        given_hz: Option<f64>,
        input: &History,
        out: &mut BandWriter<'_>,
    ) -> Self {
        let peak =
            given_hz.map(|frequency_hz| Line { frequency_hz, power: 0.0, noise_density: 0.0 });
        let mut candidates =
            Vec::from_iter(peak.map(|it| Candidate::new(it, Prior::Expected, input)));
        candidates.iter_mut().for_each(|candidate| candidate.open(input, 0.0, out));
        let (given, rejected) = (given_hz.is_some(), HoldOffList::default());
        Self { candidates, given, plan, rejected, level_spurs: None }
    }

    pub fn candidates(&mut self) -> impl Iterator<Item = &mut Candidate> {
        self.candidates.iter_mut()
    }

    /// The candidates that have a channel.
    fn channels(&self) -> impl Iterator<Item = &Candidate> {
        self.candidates.iter().filter(|candidate| candidate.is_open())
    }

    fn has_keyed_channel(&self) -> bool {
        self.channels().any(|channel| channel.keying.is_keyed())
    }

    pub fn has_established_channel(&self) -> bool {
        self.channels().any(|channel| channel.keying.is_established())
    }

    pub fn acquisition(&self, now_s: f64) -> Acquisition {
        let state = |candidate: &Candidate| {
            let testing = candidate.prior == Prior::Expected && is_under_test(candidate, now_s);
            let likely =
                candidate.keying.is_keyed() || (testing && candidate.keying.z_score() > 2.5);
            match (candidate.is_open() && likely, testing) {
                (true, _) => Acquisition::Acquired,
                (false, true) => Acquisition::Testing,
                (false, false) => Acquisition::Searching,
            }
        };
        self.candidates.iter().map(state).max().unwrap_or_default()
    }

    /// Whether a coarse peak is new, and cannot be a spur of a candidate that is under test.
    pub fn needs_zoom(&self, peak: &Line, bin_hz: f64, now_s: f64) -> bool {
        let prior = self.plan.prior(peak.frequency_hz);
        let under_test = self.candidates.iter().filter(|it| is_under_test(it, now_s));
        let mut models = under_test.filter_map(Candidate::spurs);
        !self.is_known(peak, bin_hz)
            && !models.any(|model| model.explains(peak.frequency_hz, peak.power, bin_hz, prior))
    }

    /// Whether a peak is a candidate already, was rejected lately, or is a keyed signal's spur.
    fn is_known(&self, peak: &Line, bin_hz: f64) -> bool {
        let (centre_hz, prior) = (peak.frequency_hz, self.plan.prior(peak.frequency_hz));
        let near = Span { centre_hz, half_width_hz: CAPTURE_RANGE_HZ.max(bin_hz) };
        let mut keyed = self.spur_models().filter(|model| model.keyed);
        self.candidates.iter().any(|candidate| near.contains(candidate.peak.frequency_hz))
            || self.rejected.has_any_in(near)
            || keyed.any(|model| model.explains(peak.frequency_hz, peak.power, bin_hz, prior))
    }

    fn spur_models(&self) -> impl Iterator<Item = SpurModel> {
        self.candidates.iter().filter_map(Candidate::spurs).chain(self.level_spurs)
    }

    /// The other signals that could cause a peak of this power at a candidate's frequency.
    fn maskers(&self, candidate: &Candidate, power: f64) -> impl Iterator<Item = SpurModel> {
        let (hz, prior) = (candidate.peak.frequency_hz, candidate.prior);
        let others = self.spur_models().filter(move |model| model.frequency_hz != hz);
        others.filter(move |model| model.explains(hz, power, 1.0, prior))
    }

    /// The candidates that may be rejected, with their indices.
    fn replaceable(&self) -> impl Iterator<Item = (usize, &Candidate)> {
        self.candidates.iter().enumerate().skip(usize::from(self.given))
    }

    /// Starts to monitor the new ones among `peaks`, as far as the budget allows.
    pub fn admit(&mut self, mut peaks: Vec<Line>, input: &History, out: &mut BandWriter<'_>) {
        let now_s = input.now_s();
        let budget = max_monitored(input.rate_hz, !self.has_keyed_channel());
        // The strongest goes first whatever its prior, since it may explain many of the others.
        peaks.sort_by(|a, b| b.power.total_cmp(&a.power));
        if let Some(rest) = peaks.get_mut(1..) {
            rest.sort_by_key(|peak| self.plan.prior(peak.frequency_hz));
        }
        for peak in peaks {
            let near = Span { centre_hz: peak.frequency_hz, half_width_hz: CAPTURE_RANGE_HZ };
            if let Some(same) = self.candidates().find(|it| near.contains(it.peak.frequency_hz)) {
                same.refresh(&peak, now_s);
            }
            if self.is_known(&peak, 1.0) {
                continue;
            }
            if self.candidates.len() - self.channels().count() >= budget {
                let expired =
                    |it: &Candidate| !it.is_open() && now_s - it.found_s > MONITOR_DWELL_S;
                let Some(index) = self.lowest_priority(expired) else { continue };
                self.reject(index, now_s, out);
            }
            let candidate = Candidate::new(peak, self.plan.prior(peak.frequency_hz), input);
            if candidate.is_plain_tone() {
                self.rejected.insert(peak.frequency_hz, now_s);
            } else {
                self.candidates.push(candidate);
            }
        }
    }

    fn lowest_priority(&self, among: impl Fn(&Candidate) -> bool) -> Option<usize> {
        let eligible = self.replaceable().filter(|(_, candidate)| among(candidate));
        let lowest = eligible.min_by(|(_, a), (_, b)| a.priority().total_cmp(&b.priority()));
        lowest.map(|(index, _)| index)
    }

    fn reject(&mut self, index: usize, now_s: f64, out: &mut BandWriter<'_>) {
        self.rejected.insert(self.candidates[index].peak.frequency_hz, now_s);
        self.candidates.remove(index).close(out);
    }

    /// Runs once a second. Rejects the candidates that are not stations, and recentres the rest.
    pub fn review(&mut self, level: Option<SpurModel>, input: &History, out: &mut BandWriter<'_>) {
        self.level_spurs = level;
        let (now_s, acquired) = (input.now_s(), self.has_keyed_channel());
        self.rejected.expire(now_s, if acquired { BACKGROUND_HOLD_OFF_S } else { HOLD_OFF_S });
        for index in (usize::from(self.given)..self.candidates.len()).rev() {
            if self.should_reject(&self.candidates[index], acquired, now_s) {
                self.reject(index, now_s, out);
            }
        }
        (0..self.candidates.len()).for_each(|index| self.recentre(index, input, out));
    }

    fn should_reject(&self, candidate: &Candidate, acquired: bool, now_s: f64) -> bool {
        let dwell_s = if candidate.is_open() { CHANNEL_DWELL_S } else { MONITOR_DWELL_S };
        let vanished = now_s - candidate.seen_s > dwell_s;
        // Once a station is acquired, an unkeyed candidate must be promising to be worth its cost.
        let unpromising = || match candidate.prior {
            _ if candidate.is_open() && candidate.is_sweeping() => true,
            Prior::Expected => candidate.priority() < 0.0,
            _ => now_s - candidate.found_s > MONITOR_DWELL_S && candidate.priority() < 2.0,
        };
        let mut others = self.candidates.iter().filter(|other| !std::ptr::eq(candidate, *other));
        candidate.is_plain_tone()
            || self.maskers(candidate, candidate.power()).any(|model| model.keyed)
            || others.any(|other| candidate.is_leakage_from(other))
            || (candidate.keying.is_absent() && (vanished || (acquired && unpromising())))
    }

    /// Moves a keyed carrier to a new channel if it has drifted too far in its present one.
    fn recentre(&mut self, index: usize, input: &History, out: &mut BandWriter<'_>) {
        let old = &self.candidates[index];
        let residual_hz = old.monitor.afc.residual_hz().unwrap_or(0.0);
        let drifted =
            residual_hz.abs() > MAX_RESIDUAL_HZ || old.shift_hz().abs() > MAX_AFC_SHIFT_HZ;
        let settled = old.is_open() && input.now_s() - old.opened_s > KEYING_TEST_S;
        let centre_hz = old.peak.frequency_hz + residual_hz;
        let target = Span { centre_hz, half_width_hz: MAX_RESIDUAL_HZ };
        let mut others = self.candidates.iter().filter(|other| !std::ptr::eq(old, *other));
        let should_move = drifted && settled && old.keying.is_keyed();
        if !should_move || others.any(|other| target.contains(other.peak.frequency_hz)) {
            return;
        }
        let mut new = old.recentred(centre_hz, input);
        if self.given && index == 0 {
            self.candidates.push(new);
        } else {
            new.open(input, RECENTRE_REPLAY_S, out);
            std::mem::replace(&mut self.candidates[index], new).close(out);
        }
    }

    /// Gives a channel to the best candidate that is keyed or has finished its test.
    pub fn open_best(&mut self, input: &History, out: &mut BandWriter<'_>) {
        // A peak is found a second or two after it starts. The history must still hold that start.
        self.open_next(KEYING_TEST_S.min(input.capacity_s() - 2.5), input, out);
    }

    /// Opens channels without waiting for the keying test, because the history is about to end.
    pub fn open_all_waiting(&mut self, input: &History, out: &mut BandWriter<'_>) {
        while self.open_next(0.0, input, out) {}
    }

    /// The best candidate with no channel that is keyed, or is plausible and `min_age_s` old.
    fn best_waiting(&self, min_age_s: f64, now_s: f64) -> Option<usize> {
        let acquired = self.channels().any(|channel| channel.keying.was_keyed_recently());
        let is_ready = |it: &Candidate| {
            let likely = it.prior == Prior::Expected || it.priority() > 3.0;
            let plausible = !acquired || (likely && !it.is_sweeping());
            it.keying.is_keyed() || (!self.given && plausible && now_s - it.found_s >= min_age_s)
        };
        // A drifting carrier leaves candidates behind, in which only its sidebands remain.
        let may_be_spur = |it: &Candidate| {
            let measured = it.keying.min_recent_power() > 0.0;
            self.maskers(it, if measured { it.recent_power() } else { it.power() }).next().is_some()
        };
        let rank = |(_, it): (usize, &Candidate)| (it.priority(), it.power());
        let waiting = self.replaceable().filter(|(_, it)| !it.is_open());
        let eligible = waiting.filter(|(_, it)| is_ready(it) && !may_be_spur(it));
        let best = eligible.reduce(|best, next| if rank(next) > rank(best) { next } else { best });
        best.map(|(index, _)| index)
    }

    /// Opens at most one channel, by pre-emption if none is free. Returns whether it did.
    fn open_next(&mut self, min_age_s: f64, input: &History, out: &mut BandWriter<'_>) -> bool {
        let now_s = input.now_s();
        let Some(mut index) = self.best_waiting(min_age_s, now_s) else { return false };
        let best = &self.candidates[index];
        let limit = if best.keying.is_keyed() { MAX_KEYED_CHANNELS } else { MAX_CHANNELS };
        if self.channels().count() >= limit {
            // A channel that has shown nothing in its dwell time yields even to a slightly worse
            // candidate, so that weak candidates take turns.
            let yields = |it: &Candidate| {
                let expired = now_s - it.opened_s > CHANNEL_DWELL_S && it.priority() < 3.0;
                let hysteresis = if expired { -1.0 } else { 2.5 };
                it.is_open() && best.priority() > it.priority() + hysteresis
            };
            let Some(loser) = self.lowest_priority(yields) else { return false };
            self.reject(loser, now_s, out);
            index -= usize::from(loser < index);
        }
        self.candidates[index].open(input, f64::INFINITY, out);
        true
    }
}
