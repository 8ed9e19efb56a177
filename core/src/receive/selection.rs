//! The one choice of station: which of the tracks on a signal is believed.
//!
//! Acquisition begins a track for every station whose keying might fit. Here they compete, as in a
//! multiple-hypothesis test. A track's time must make up for any better fit of another station's
//! keying, the first to have a time ends the others, and until then the best fit is shown.

use super::detect::DetectorKind;
use super::track::TrackStatus;
use super::tracking::is_same_carrier;

/// A track in another channel takes the lead only with this many times the C/N0, so that the lead
/// does not change with every fade. Derived: 6 dB, twice the scatter of a weak signal's estimate.
const CHANNEL_HYSTERESIS: f32 = 4.0;
/// A track with no time is dropped after this long without its signal, plus four times as long as
/// it had one. Empirical; checked by `cargo bench --bench air -- weak`.
const ABSENCE_TIMEOUT_S: f64 = 300.0;

/// Whether a track is likelier to be right than the one that leads so far.
pub(super) fn outranks(challenger: &TrackStatus, leader: &TrackStatus) -> bool {
    let standing = |track: &TrackStatus| {
        let is_matched = track.signal.kind == DetectorKind::Matched;
        (
            track.signal.is_tracking,
            track.time.is_locked(),
            track.signal.has_unique_feature,
            is_matched,
        )
    };
    // The frames' fit is a sum over about 20 telling seconds, and the detector's is for one second.
    let fit_nats = |track: &TrackStatus| track.signal.fit_nats + track.time.sync_nats / 20.0;
    let fits_better = match challenger.id.channel == leader.id.channel {
        true => fit_nats(challenger) > fit_nats(leader),
        false => challenger.signal.cn0_hz > CHANNEL_HYSTERESIS * leader.signal.cn0_hz,
    };
    (standing(challenger), fits_better) > (standing(leader), false)
}

/// The track that is likeliest to be right.
pub(super) fn best<'a>(
    tracks: impl IntoIterator<Item = &'a TrackStatus>,
) -> Option<&'a TrackStatus> {
    tracks.into_iter().reduce(|leader, next| if outranks(next, leader) { next } else { leader })
}

/// By how many nats a second the best keying in a channel fits the same samples better than a track's.
pub(super) fn other_station_lead(track: &TrackStatus, channel: &[TrackStatus]) -> f32 {
    let own = &track.signal;
    channel
        .iter()
        .map(|other| &other.signal)
        .filter(|other| other.is_tracking && other.kind == own.kind)
        .filter(|other| is_same_carrier(other.offset_hz, own.offset_hz))
        .fold(0.0, |lead, other| lead.max(other.keying_nats - own.keying_nats))
}

/// Whether a track has lost to another in its channel, or has long been without its signal.
pub(super) fn has_lost(track: &TrackStatus, channel: &[TrackStatus], now_s: f64) -> bool {
    let own = &track.signal;
    let beats_it = |winner: &TrackStatus| match winner.signal.station == own.station {
        true => {
            let is_matched = winner.signal.kind == DetectorKind::Matched;
            is_matched && own.kind != DetectorKind::Matched && winner.time.has_given_minute
        }
        false => !track.is_settled(),
    };
    let timeout_s = ABSENCE_TIMEOUT_S + 4.0 * own.seconds_heard.min(800) as f64;
    let has_timed_out =
        !track.time.is_locked() && !own.is_tracking && now_s - own.certain_until_s > timeout_s;
    has_timed_out || channel.iter().filter(|other| other.is_settled()).any(beats_it)
}
