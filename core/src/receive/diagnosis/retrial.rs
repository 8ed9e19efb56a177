//! Trying the other explanations of a channel before one is offered: another sample rate, another
//! station, or keying that is upside down.

use num_complex::Complex32;

use super::frames::inspect;
use crate::receive::band::{ChannelKind, Tuning};
use crate::receive::channel::Channel;
use crate::receive::config::Config;
use crate::receive::detect::DetectorKind;
use crate::receive::front::CELLS;
use crate::receive::selection;
use crate::receive::validation::Ending;
use crate::station::Station;

/// How many of the last seconds are read again: three whole frames.
const RETRIAL_S: f64 = 240.0;

/// The frames that a retrial found.
pub(super) struct Retrial {
    pub station: Station,
    pub inverted: bool,
    /// A second, by the input's clock.
    pub period_s: f64,
}

/// Reads a channel's sliced level as a module's, for any station and either way up, taking a second
/// to last about `period_s`.
pub(super) fn retry(channel: &Channel, period_s: f64) -> Option<Retrial> {
    let levels = &channel.front().levels;
    let levels = levels.between(levels.end_s() - RETRIAL_S * period_s, f64::INFINITY).1;
    let samples: Vec<Complex32> = levels.iter().map(Complex32::from).collect();
    let rate_hz = CELLS as f64 * period_s;
    let tuning = Tuning { kind: ChannelKind::Level, rate_hz, start_s: 0.0, ..*channel.tuning() };
    let (mut again, mut samples) = (Channel::new(tuning, &Config::new(rate_hz)), &samples[..]);
    while !samples.is_empty() {
        if again.take(&mut samples) {
            again.tick(true);
        }
    }
    again.end(Ending::OfInput);
    let framed = again.tracks().filter_map(|track| {
        let may_name = selection::may_name(track, again.tracks());
        let inspection =
            inspect(track.tracker.status().station, track.timekeeper.window(), may_name);
        // Seconds that slip through a wrong guess at the period make a mess, not a pattern.
        let is_clear = 10 * inspection.certain > 8 * inspection.heard;
        Some((inspection.departures.filter(|_| is_clear)?, track))
    });
    let (_, track) = framed.min_by_key(|it| it.0)?;
    Some(Retrial {
        station: track.tracker.status().station,
        inverted: track.tracker.status().kind == DetectorKind::Slicer { inverted: true },
        period_s: period_s * track.tracker.clock().period_s,
    })
}
