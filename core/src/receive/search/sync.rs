//! Frame synchronisation: soft correlation with the symbols that every frame has.
//!
//! ```text
//! sync(start)  = score of the fixed symbols and phase bits in the seconds start .. start + 60
//! total(start) = sum over k >= 0 of sync(start - 60 k)
//! ```

use super::polarity::{PolarityPath, best_path, frame_scores};
use super::ranked::{Ranked, Scored, rank};
use super::tables::Tables;
use crate::receive::soft::{Polarity, Window};
use crate::station::Station;

/// The polarities and the score that the fixed parts give consecutive frames with these starts.
pub fn sync_path(station: Station, window: Window<'_>, starts: &[i64]) -> PolarityPath {
    let scores = |&start| frame_scores(station, window, start, &Tables::of(station).sync);
    best_path(station, &starts.iter().map(scores).collect::<Vec<_>>())
}

/// The polarity and the sync score of one frame that begins at second `start`.
pub fn sync(station: Station, window: Window<'_>, start: i64) -> (Polarity, f32) {
    let path = sync_path(station, window, &[start]);
    (path.polarities[0], path.score)
}

/// The start of each frame that overlaps the window, newest first.
pub fn starts_back_from(last_start: i64, window: Window<'_>) -> impl Iterator<Item = i64> {
    (0..).map(move |age| last_start - 60 * age).take_while(move |start| start + 60 > window.first)
}

/// Ranks the 60 seconds at which the window's last frame may begin.
pub fn frame_starts(station: Station, window: Window<'_>) -> Ranked<i64> {
    // The score of a whole frame is stored with its last second.
    let score = |start: i64| match window.get(start + 59) {
        Some(last) if start >= window.first => last.sync,
        _ => sync(station, window, start).1,
    };
    let total = |value| Scored { value, score: starts_back_from(value, window).map(score).sum() };
    let mut starts: Ranked<i64> = (window.end() - 60..window.end()).map(total).collect();
    rank(&mut starts);
    starts
}

/// By how many nats the best of the [`frame_starts`] beats both the next and random symbols.
pub fn sync_margin(starts: &[Scored<i64>]) -> f32 {
    starts[0].score - starts[1].score.max(0.0)
}

/// Where the window's last frame begins, and the [`sync_margin`] of that.
pub fn frame_start(station: Station, window: Window<'_>) -> (i64, f32) {
    let starts = frame_starts(station, window);
    (starts[0].value, sync_margin(&starts))
}
