//! The state machine behind a live receiver's [`State`].

use super::event::State;
use super::track::TrackStatus;
use super::validation::LockQuality;

/// The state after `last`, given the best track, whether its station may be named, and whether there
/// is a carrier.
///
/// It becomes locked when the newest seconds confirm the time, and stays so until they clearly
/// belong to something else.
pub(super) fn next_state(
    last: State,
    best: Option<&TrackStatus>,
    may_name: bool,
    has_carrier: bool,
) -> State {
    // A call sign or a change of transmitter interrupts the signal for less time than a lock lasts.
    let keeps_time = |track: &TrackStatus| {
        last == State::Locked && track.time.lock.is_some_and(|it| it != LockQuality::Contradicted)
    };
    let had_time = matches!(last, State::Locked | State::Lost);
    let Some(track) = best.filter(|track| track.signal.is_tracking || keeps_time(track)) else {
        return match (had_time, has_carrier) {
            (true, _) => State::Lost,
            (false, true) => State::Carrier,
            (false, false) => State::Searching,
        };
    };
    match (track.time.lock, last, track.time.provisional.filter(|_| may_name)) {
        (Some(LockQuality::Firm), ..) | (Some(LockQuality::Doubtful), State::Locked, _) => {
            State::Locked
        }
        (_, State::Locked, _) | (Some(_), State::Lost, _) => State::Lost,
        (.., Some(time)) => {
            State::Provisional { hour: (time / 60) as u8, minute: (time % 60) as u8 }
        }
        (.., None) => State::Seconds,
    }
}
