//! What a known time says of the seconds to come.
//!
//! A weak second whose sign is unknown says little about its edges, so a carrier that reverses is
//! timed several times better once its bits can be foreseen. They enter the test of small shifts
//! too, but never the evidence for a symbol or a bit.

use super::{MARGIN_NATS, Timeline, states};
use crate::receive::soft::{Alphabet, Polarity, States, Window};
use crate::station::PhaseCode;

/// So many of the latest seconds show the polarity, and that the time still holds.
const RECENT: i64 = 240;

#[derive(Default)]
pub struct Predictor {
    /// The first second of a frame, and what the receiver should see in each of its seconds.
    start: i64,
    seen: Vec<States>,
}

impl Predictor {
    /// The states that the second after the window should be in, if that is sure.
    pub fn next(&mut self, timeline: &Timeline, window: Window<'_>) -> Option<States> {
        let Some(PhaseCode::Reversal { .. }) = timeline.station.description().phase_code else {
            return None;
        };
        let start = timeline.start_of(timeline.minute_at(window.end()));
        if start != self.start {
            (self.start, self.seen) = (start, frame_as_seen(timeline, window).unwrap_or_default());
        }
        self.seen.get((window.end() - start) as usize).copied()
    }
}

fn frame_as_seen(timeline: &Timeline, window: Window<'_>) -> Option<Vec<States>> {
    let alphabet = Alphabet::of(timeline.station);
    let recent = window.part(window.end() - RECENT, window.end());
    let score = |polarity| {
        let frame = |minute| {
            let expected = states(&timeline.frame(minute, false), alphabet);
            recent.score(timeline.start_of(minute), &expected, alphabet, polarity)
        };
        timeline.minutes(recent).map(frame).sum::<f32>()
    };
    let least = score(Polarity::Absent).max(0.0) + MARGIN_NATS;
    let polarity =
        [Polarity::Upright, Polarity::Inverted].into_iter().find(|&it| score(it) > least)?;
    // An emulator may send an ordinary frame in place of a special one.
    let frame =
        Some(timeline.frame(timeline.minute_at(window.end()), false)).filter(|it| !it.special)?;
    Some(states(&frame, alphabet).into_iter().map(|it| alphabet.seen(it, polarity)).collect())
}
