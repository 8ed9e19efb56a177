//! Where in the input an instant lies, and how surely, in the light of what the clock learnt later.

use super::dating::MAX_UNCERTAINTY_S;
use crate::receive::soft::Window;

/// Each second is compared with the clock this much later, which is how long the clock may take
/// to follow a small step. Empirical; checked by `never-wrong` in `sim/`,
/// as are all in this file.
const STEP_RESPONSE_S: i64 = 20;
/// A second with a larger standard deviation than this is compared again, after the clock of a
/// weak signal has had time to settle.
const ROUGH_S: f64 = 0.004;
const SETTLING_S: i64 = 240;

/// The standard deviation of a second's start. It is infinite if the clock has since moved away.
pub fn uncertainty_s(window: Window<'_>, second: i64, period_s: f64) -> f64 {
    let Some(symbol) = window.get(second) else { return f64::INFINITY };
    let has_moved_within = |seconds: i64| {
        let later = (second + seconds).min(window.end() - 1);
        window.get(later).is_some_and(|then| {
            let start_s = then.start_s - (later - second) as f64 * period_s;
            (start_s - symbol.start_s).abs() > 2.0 * MAX_UNCERTAINTY_S
        })
    };
    let has_moved = has_moved_within(STEP_RESPONSE_S)
        || (symbol.uncertainty_s > ROUGH_S && has_moved_within(SETTLING_S));
    if has_moved { f64::INFINITY } else { symbol.uncertainty_s }
}

/// The place of a minute's instant in the input, and its standard deviation.
pub fn of_minute(window: Window<'_>, instant: i64, frame_end: i64, period_s: f64) -> (f64, f64) {
    // A clock that has only just started knows a past second better some seconds later.
    let is_young = window.get(instant).is_none_or(|symbol| symbol.uncertainty_s > ROUGH_S / 2.0);
    let reference = if is_young { instant + 59 } else { instant };
    let reference = reference.clamp(window.first, window.end() - 1).min(frame_end);
    let Some(symbol) = window.get(reference) else { return (0.0, f64::INFINITY) };
    let start_s = symbol.fine.start_s.map_or(symbol.start_s, |(start_s, _)| start_s);
    (start_s + (instant - reference) as f64 * period_s, uncertainty_s(window, reference, period_s))
}
