//! How well a timeline fits the soft symbols.
//!
//! The station's encoder gives the frame of each minute. Two unknowns remain in a frame, and the
//! likelihood is maximised over both: the polarity of the phase code, and whether a special frame,
//! such as one with a call sign, was really sent.

use std::ops::Range;

use super::polarity::{FrameScores, best_path, fits_with_slips, frame_scores};
use super::sync::sync_path;
use super::timeline::{Timeline, states};
use crate::dsp::narrow::argmax;
use crate::receive::soft::{Alphabet, Polarity, Window};
use crate::station::{Frame, UtcMinute};

/// The cost of a leap second at the end of a month. Derived: about 1 month in 20 has had one.
const LEAP_SECOND_NATS: f32 = 3.0;
/// A second is certain if the other symbols together have less than this probability. Assumed; it
/// only decides whether the validation may skip a scan.
const MAX_DOUBT: f32 = 1e-3;

/// One minute's frame, in the form that fits best.
pub struct FittedFrame {
    pub frame: Frame,
    /// The minute has a special frame, but an ordinary one was sent, as emulators do.
    pub ordinary: bool,
    pub polarity: Polarity,
    /// By how many nats the frame fits better in this polarity than with its phase bits ignored.
    pub phase_gain: f32,
}

impl Timeline {
    /// Fits consecutive minutes together. Gives their frames and their total score.
    pub fn fit_frames(&self, minutes: Range<i64>, window: Window<'_>) -> (Vec<FittedFrame>, f32) {
        let best_form = |minute| self.best_form(UtcMinute(minute), window);
        let (mut frames, scores): (Vec<_>, Vec<_>) = minutes.map(best_form).unzip();
        let path = best_path(self.station, &scores);
        for ((fitted, scores), polarity) in frames.iter_mut().zip(scores).zip(path.polarities) {
            fitted.polarity = polarity;
            fitted.phase_gain = scores[polarity as usize] - scores[Polarity::Absent as usize];
        }
        (frames, path.score)
    }

    /// A minute's special or ordinary frame, with no polarity chosen yet, and its scores.
    fn best_form(&self, minute: UtcMinute, window: Window<'_>) -> (FittedFrame, FrameScores) {
        let form = |ordinary| {
            let frame = self.frame(minute, ordinary);
            let sent = states(&frame, Alphabet::of(self.station));
            let scores = frame_scores(self.station, window, self.start_of(minute), &sent);
            (FittedFrame { frame, ordinary, polarity: Polarity::Absent, phase_gain: 0.0 }, scores)
        };
        let (usual, usual_scores) = form(false);
        if usual.frame.special {
            let (ordinary, scores) = form(true);
            // The station's own form is the likelier one beforehand, by 2 nats.
            let alone = |scores| best_path(self.station, &[scores]).score;
            if alone(scores) > alone(usual_scores) + 2.0 {
                return (ordinary, scores);
            }
        }
        (usual, usual_scores)
    }

    /// Fits one minute alone.
    pub fn fit(&self, minute: UtcMinute, window: Window<'_>) -> FittedFrame {
        self.fit_frames(minute.0..minute.0 + 1, window).0.remove(0)
    }

    /// The log-likelihood ratio of the window against random symbols.
    pub fn score(&self, window: Window<'_>) -> f32 {
        self.fit_frames(self.minute_range(window), window).1
    }

    /// The frames of some minutes, each in the form and polarity in which it is to be validated.
    ///
    /// The best fit would let a wrong timeline ignore a phase code that contradicts it. So a code
    /// whose sync word is received always counts, unless slips of the carrier loop explain the
    /// misfit. A frame with the sync word is an ordinary one, whatever the timeline says. The phase
    /// bits of a special frame are left to `phase_veto.rs`.
    pub fn read_frames(&self, minutes: Range<i64>, window: Window<'_>) -> Vec<FittedFrame> {
        let (station, alphabet) = (self.station, Alphabet::of(self.station));
        let starts: Vec<i64> = minutes.clone().map(|it| self.start_of(UtcMinute(it))).collect();
        let by_sync = sync_path(station, window, &starts).polarities;
        let (mut frames, _) = self.fit_frames(minutes, window);
        for ((fitted, start), by_sync) in frames.iter_mut().zip(starts).zip(by_sync) {
            if fitted.frame.special
                && by_sync != Polarity::Absent
                && fitted.polarity == Polarity::Absent
            {
                let minute = self.minute_at(start);
                (fitted.frame, fitted.ordinary) = (self.frame(minute, true), true);
            }
            if fitted.frame.special {
                fitted.polarity = Polarity::Absent;
            } else if fitted.polarity == Polarity::Absent
                && by_sync != Polarity::Absent
                && !fits_with_slips(station, window, start, &states(&fitted.frame, alphabet))
            {
                fitted.polarity = by_sync;
            }
        }
        frames
    }

    /// The score with the phase bits ignored, and whether every second agrees and is certain.
    pub fn agreement(&self, window: Window<'_>) -> (f32, bool) {
        let (alphabet, mut score, mut flawless) = (Alphabet::of(self.station), 0.0, true);
        for minute in self.minutes(window) {
            let (sent, start) =
                (states(&self.frame(minute, false), alphabet), self.start_of(minute));
            score += window.score(start, &sent, alphabet, Polarity::Absent);
            flawless &= sent.iter().zip(start..).all(|(&states, second)| {
                let states = alphabet.seen(states, Polarity::Absent);
                let prior = states.count_ones() as f32 / alphabet.states() as f32;
                let posterior = window.get(second).map(|it| it.likelihoods.of(states) * prior);
                posterior.is_none_or(|posterior| posterior > 1.0 - MAX_DOUBT)
            });
        }
        (score, flawless)
    }
}

/// If a month ends within the window, the timeline with the leap second that fits best, or none.
pub fn with_leap(timeline: Timeline, window: Window<'_>) -> Timeline {
    let next_month = timeline.minute_at(window.first).next_month();
    if timeline.start_of(next_month + -1) >= window.end() {
        return timeline;
    }
    let variants = timeline.leap_variants(next_month);
    let cost = |variant: &Timeline| if variant.leap.is_some() { LEAP_SECOND_NATS } else { 0.0 };
    variants[argmax(variants.iter().map(|variant| variant.score(window) - cost(variant)))]
}
