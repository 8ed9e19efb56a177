//! The polarity of the phase code in each frame of a timeline.

use std::ops::Range;

use super::{FittedFrame, Timeline, states};
use crate::receive::search;
use crate::receive::soft::{Alphabet, Polarity, Window};
use crate::station::UtcMinute;

/// What a half-turn of the carrier's phase within a frame costs, in nats.
const SLIP: f32 = 5.0;
/// A second so far below its frame's mean lies in a fade.
const FADED_DB: f64 = 6.0;

impl Timeline {
    /// The frames of some minutes, each in the form and the polarity in which it is to be tested.
    pub fn read_frames(&self, minutes: Range<i64>, window: Window<'_>) -> Vec<FittedFrame> {
        let (alphabet, usual) = (Alphabet::of(self.station), self.prevailing(window));
        let mut polarity = Polarity::Absent;
        let read = |minute| {
            let fitted = self.fit(minute, window);
            let (start, expected) = (self.start_of(minute), states(&fitted.frame, alphabet));
            let score = |polarity| window.score(start, &expected, alphabet, polarity);
            polarity = usual
                .and_then(|usual| usual.for_frame(score, fitted.score))
                .unwrap_or_else(|| polarity_of(self, minute, &fitted, window, polarity));
            FittedFrame { polarity, ..fitted }
        };
        minutes.map(UtcMinute).map(read).collect()
    }
}

/// How a frame's phase bits are read. A phase code whose sync word is there counts even if it
/// speaks against the lock, unless slips of the carrier loop make it fit: any in fades, and one more.
fn polarity_of(
    timeline: &Timeline,
    minute: UtcMinute,
    fitted: &FittedFrame,
    window: Window<'_>,
    before: Polarity,
) -> Polarity {
    let (alphabet, start) = (Alphabet::of(timeline.station), timeline.start_of(minute));
    if fitted.frame.special || !alphabet.has_phase {
        return Polarity::Absent;
    }
    if fitted.polarity != Polarity::Absent {
        return fitted.polarity;
    }
    let synced = search::sync(timeline.station, window, start).0;
    if synced == Polarity::Absent {
        return if start + 15 > window.end() { before } else { synced };
    }
    let expected = states(&fitted.frame, alphabet);
    let mean_dbhz = window.part(start, start + expected.len() as i64).cn0_dbhz();
    let faded_hz = mean_dbhz.map(|dbhz| 10_f64.powf((dbhz - FADED_DB) / 10.0) as f32);
    // The best score so far in each polarity, before and after the one slip that is paid for at once.
    let mut best = [[-SLIP; 2], [f32::MIN; 2]];
    for (second, states) in (start..).zip(expected) {
        if window.part(second - 1, second + 1).symbols.iter().any(|it| it.cn0_hz < faded_hz) {
            best = best.map(|[a, b]| [a.max(b - SLIP), b.max(a - SLIP)]);
        }
        let scores = [Polarity::Upright, Polarity::Inverted]
            .map(|polarity| window.score(second, &[states], alphabet, polarity));
        let slipped = [0, 1].map(|i| best[1][i].max(best[0][1 - i]));
        best = [best[0], slipped].map(|sums| [sums[0] + scores[0], sums[1] + scores[1]]);
    }
    if best.as_flattened().iter().any(|&sum| sum > fitted.score) {
        Polarity::Absent
    } else {
        synced
    }
}
