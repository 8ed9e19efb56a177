//! Prediction of the next second from a known timeline, for data-aided timing.
//!
//! A weak second of unknown sign says little about its edges, so a carrier that reverses is timed
//! several times better once its bits are known. The prediction helps only the timing. It never
//! enters a symbol's likelihoods, where it would confirm itself.

use super::params::MARGIN_NATS;
use super::timeline::{Timeline, states};
use crate::receive::soft::{Alphabet, Polarity, States, Window};
use crate::station::PhaseCode;

/// How many of the latest seconds are asked for the polarity, and whether the time still holds.
/// Empirical; checked by `cargo bench --bench air -- weak`.
const RECENT_S: i64 = 240;

#[derive(Default)]
pub struct Predictor {
    /// The first second of the current frame.
    start: i64,
    /// The states expected in each of its seconds. Empty if they are not known.
    expected: Vec<States>,
}

impl Predictor {
    /// The states that the second after the window should be received in, if that is sure.
    pub fn next(&mut self, timeline: &Timeline, window: Window<'_>) -> Option<States> {
        let Some(PhaseCode::Reversal { .. }) = timeline.station.description().phase_code else {
            return None;
        };
        let start = timeline.start_of(timeline.minute_at(window.end()));
        if start != self.start {
            (self.start, self.expected) = (start, predict(timeline, window).unwrap_or_default());
        }
        self.expected.get((window.end() - start) as usize).copied()
    }
}

/// The current frame as it should be received. The frames since the polarity last changed must
/// show that polarity by the margin, and the timeline must still beat random symbols.
fn predict(timeline: &Timeline, window: Window<'_>) -> Option<Vec<States>> {
    let recent = window.part(window.end() - RECENT_S, window.end());
    let (frames, score) = timeline.fit_frames(timeline.minute_range(recent), recent);
    let polarity = frames.last()?.polarity;
    let unchanged = frames.iter().rev().take_while(|fitted| fitted.polarity == polarity);
    let phase_gain: f32 = unchanged.map(|fitted| fitted.phase_gain).sum();
    let frame = timeline.frame(timeline.minute_at(window.end()), false);
    // A special frame is not predicted, because an emulator may send an ordinary one in its place.
    if polarity == Polarity::Absent || phase_gain.min(score) <= MARGIN_NATS || frame.special {
        return None;
    }
    let alphabet = Alphabet::of(timeline.station);
    Some(states(&frame, alphabet).into_iter().map(|sent| alphabet.seen(sent, polarity)).collect())
}
