//! The one choice of station: which of the tracks on a signal is believed.
//!
//! Acquisition begins a track for every station whose keying might fit. Here they compete, as in a
//! multiple-hypothesis test. A track's time must make up for any better fit of another station's
//! keying, the first to have a time ends the others, and until then the best fit is shown.
//!
//! Two stations that share the carrier do not compete: a joint track outlives its partner's time.
//!
//! The best fit may still be wrong, or no station at all. So a station without a time is named only
//! if it passes [`may_name`], a likelihood-ratio test with a margin against each alternative:
//!
//! ```text
//! its frames             against the same symbols in random order, and against any other start
//! its keying and frames  against those of every other station's track, and against no keying
//! ```

use super::config::Detector;
use super::detect::DetectorKind;
use super::search::frame_evidence;
use super::soft::Window;
use super::track::{Track, TrackStatus};
use super::tracking::is_same_carrier;
use crate::station::Station;

/// A track in another channel takes the lead only with this many times the C/N0, so that the lead
/// does not change with every fade. Derived: 6 dB, twice the scatter of a weak signal's estimate.
const CHANNEL_HYSTERESIS: f32 = 4.0;
/// A track with no time is dropped after this long without its signal, plus four times as long as
/// it had one. Empirical; checked by `cargo bench --bench air -- weak`.
const ABSENCE_TIMEOUT_S: f64 = 300.0;

/// A track with no time gives way to a joint track of its station after this many seconds of
/// signal. Derived: three frames. If it succeeds sooner, it also measures the carrier's phase.
const MAX_UNSETTLED_S: u64 = 180;

// The limits for a name are empirical, and checked by `cargo bench --bench diagnoses -- names`.

/// The margin over symbols in random order. The choice among 60 starts alone is worth 4.1 nats, and
/// one frame of DCF77, whose pattern is the slightest, gives about 6.5.
const MIN_ORDER_NATS: f32 = 5.0;
/// The sum of that margin and the one over the next best start.
const MIN_FRAMES_NATS: f32 = 13.0;
/// The margin over another station. It grows by 3 nats a frame, because data bits that happen to
/// look like a station's pattern do so again in every frame.
const MIN_LEAD_NATS: f32 = 10.0;
const MIN_LEAD_NATS_PER_S: f32 = 0.05;
/// Above this many nats a second, the evidence for keying is near its limit. It then hides how much
/// better one station's keying fits, so the frames may decide alone.
const STRONG_KEYING_NATS: f32 = 5.5;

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

/// Whether symbols have a station's frames. This is the whole test where no other station is read.
pub(super) fn has_own_frames(station: Station, window: Window<'_>) -> bool {
    let frames = frame_evidence(station, window);
    frames.order_nats() >= MIN_ORDER_NATS
        && frames.order_nats() + frames.start_nats >= MIN_FRAMES_NATS
}

/// Whether a track's station may be told to the user. `channel` has all tracks of its channel.
pub(super) fn may_name<'a>(track: &Track, channel: impl Iterator<Item = &'a Track>) -> bool {
    let own = track.tracker.status();
    // Different detectors' likelihoods are of different samples, and do not compare.
    let rivals = channel.filter(|other| {
        let other = other.tracker.status();
        let is_comparable = match own.kind {
            DetectorKind::Slicer { .. } => other.kind.detector() == Detector::Slicer,
            kind => other.kind == kind,
        };
        other.station != own.station && is_comparable
    });
    track.timekeeper.status().is_locked()
        || (has_own_frames(own.station, track.timekeeper.window())
            && Fit::of(track).beats_all(rivals.map(Fit::of)))
}

/// How well a track explains its signal, in nats a second.
#[derive(Clone, Copy)]
struct Fit {
    /// Its keying and its frames together, against a carrier without keying.
    total: f32,
    /// Its frames against the same symbols in random order.
    order: f32,
    is_strong: bool,
    seconds: f32,
}

impl Fit {
    fn of(track: &Track) -> Self {
        let (signal, window) = (track.tracker.status(), track.timekeeper.window());
        let frames = frame_evidence(signal.station, window);
        // The slicer's evidence for keying already allows for how often each symbol is sent.
        let frames_nats = match signal.kind {
            DetectorKind::Matched | DetectorKind::Joint { .. } => frames.framed_nats,
            DetectorKind::Slicer { .. } => frames.order_nats(),
        };
        let seconds = window.symbols.len().max(1) as f32;
        Self {
            total: signal.evidence_nats + frames_nats / seconds,
            order: frames.order_nats() / seconds,
            is_strong: signal.evidence_nats > STRONG_KEYING_NATS,
            seconds,
        }
    }

    /// Whether it has the margin over each rival, and over a carrier without keying.
    fn beats_all(self, rivals: impl Iterator<Item = Self>) -> bool {
        let no_keying = Self { total: 0.0, order: 0.0, ..self };
        rivals.chain([no_keying]).all(|rival| {
            let has_margin = |lead: f32| {
                (lead - MIN_LEAD_NATS_PER_S) * self.seconds.min(rival.seconds) >= MIN_LEAD_NATS
            };
            has_margin(self.total - rival.total)
                || (self.is_strong && has_margin(self.order - rival.order))
        })
    }
}

/// Whether a detector allows for another station on the carrier.
fn can_share(kind: DetectorKind, other: Station) -> bool {
    kind == DetectorKind::Joint { partner: Some(other) }
}

/// Whether a new track would lose at once to another station that has the time.
pub(super) fn is_ruled_out(station: Station, kind: DetectorKind, channel: &[TrackStatus]) -> bool {
    let mut winners = channel.iter().filter(|it| it.is_settled()).map(|it| it.signal.station);
    winners.any(|winner| winner != station && !can_share(kind, winner))
}

/// Whether a track has lost to another in its channel, or has long been without its signal.
/// `is_shared` says that the channel was last seen to hold two signals.
pub(super) fn has_lost(
    track: &TrackStatus,
    channel: &[TrackStatus],
    is_shared: bool,
    now_s: f64,
) -> bool {
    let own = &track.signal;
    let beats_it = |winner: &TrackStatus| {
        let (station, kind) = (winner.signal.station, winner.signal.kind);
        if station != own.station {
            return !track.is_settled() && !can_share(own.kind, station);
        }
        let is_struggling =
            !track.is_settled() && (!own.is_tracking || own.seconds_heard > MAX_UNSETTLED_S);
        let is_preferred = match kind {
            DetectorKind::Matched if own.kind.is_joint() => !is_shared,
            DetectorKind::Matched => own.kind != DetectorKind::Matched,
            DetectorKind::Joint { .. } => is_shared && is_struggling,
            DetectorKind::Slicer { .. } => false,
        };
        is_preferred && winner.time.has_given_minute
    };
    let timeout_s = ABSENCE_TIMEOUT_S + 4.0 * own.seconds_heard.min(800) as f64;
    let has_timed_out =
        !track.time.is_locked() && !own.is_tracking && now_s - own.certain_until_s > timeout_s;
    has_timed_out || channel.iter().filter(|other| other.is_settled()).any(beats_it)
}
