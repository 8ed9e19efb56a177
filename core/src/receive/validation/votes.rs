//! Taking a frame's announcements by vote with the frames around it.
//!
//! An announcement is a two-state Markov chain from frame to frame. Its log odds are summed towards
//! the frame from each side, and clamped at each step, since it may change.

use crate::receive::search::{FittedFrame, Timeline};
use crate::receive::soft::{Alphabet, Polarity, States, Window};
use crate::station::{Frame, Heard, Notices, Role, Slot, UtcMinute};

/// So many frames on either side have a vote. Empirical; checked by the tests of announcements in
/// `tests/receive/reports.rs`, as are all in this file.
const VOTING_FRAMES: i64 = 20;
/// Announcements do change, so either side counts for no more than this many nats.
const MAX_SIDE_NATS: f32 = 7.0;
/// No frame counts for more than this, so that one misheard bit cannot outvote the frames before.
const MAX_FRAME_NATS: f32 = 10.0;
/// A bit is reported when the odds for it are this many nats.
const DECIDED_NATS: f32 = 6.0;

pub fn notices(timeline: &Timeline, minute: UtcMinute, window: Window<'_>) -> Notices {
    let (station, alphabet) = (timeline.station, Alphabet::of(timeline.station));
    let near = window.part(
        timeline.start_of(minute + -VOTING_FRAMES),
        timeline.start_of(minute + VOTING_FRAMES + 1),
    );
    let frames: Vec<_> =
        timeline.minutes(near).map(|other| (other, timeline.fit(other, near))).collect();
    let own = timeline.fit(minute, window);

    // Whether the second of two sets of states was sent, in every frame where `votes` holds.
    let vote = |second: usize, sides: [States; 2], votes: &dyn Fn(&Slot) -> bool| {
        let odds = |(other, fitted): &(UtcMinute, FittedFrame)| {
            let alike =
                layout(&fitted.frame) == layout(&own.frame) && votes(&fitted.frame.slots()[second]);
            let record = window.get(timeline.start_of(*other) + second as i64).filter(|_| alike);
            let of = |side: usize| {
                record
                    .map_or(1.0, |r| r.likelihoods.of(alphabet.seen(sides[side], fitted.polarity)))
            };
            (of(1) / of(0)).ln().clamp(-MAX_FRAME_NATS, MAX_FRAME_NATS)
        };
        let chain = |sum: f32, frame| (sum + odds(frame)).clamp(-MAX_SIDE_NATS, MAX_SIDE_NATS);
        let before = frames.iter().filter(|frame| frame.0 < minute).fold(0.0, chain);
        let after = frames.iter().rev().filter(|frame| frame.0 > minute).fold(0.0, chain);
        let total =
            before + after + frames.iter().find(|frame| frame.0 == minute).map_or(0.0, odds);
        (total.abs() > DECIDED_NATS).then_some(total > 0.0)
    };

    let symbol = |(second, slot): (usize, &Slot)| match slot.role {
        Role::Morse => None,
        Role::Free(flips) => {
            let symbols = [slot.symbol & !flips, slot.symbol | flips];
            let sides = symbols
                .map(|symbol| alphabet.allowed(&Slot { symbol, role: Role::Fixed, ..*slot }));
            let sides = if slot.phase_role == Role::Echo {
                sides
            } else {
                sides.map(|side| alphabet.seen(side, Polarity::Absent))
            };
            vote(second, sides, &|other| other.role == slot.role)
                .map(|one| symbols[usize::from(one)])
        }
        _ => Some(slot.symbol),
    };
    let zeros = alphabet.zeros();
    let phase = |(second, slot): (usize, &Slot)| match slot.phase_role {
        Role::Free(_) => vote(second, [zeros, zeros << alphabet.symbols], &|other| {
            other.phase_role == slot.phase_role
        }),
        _ => None,
    };
    let slots = || own.frame.slots().iter().enumerate();
    let heard = Heard::new(station, slots().map(symbol).collect(), slots().map(phase).collect());
    (station.description().read_notices)(&heard)
}

/// Frames that differ in this have other things in the same seconds.
fn layout(frame: &Frame) -> (usize, bool) {
    (frame.seconds(), frame.slots().iter().any(|slot| slot.role == Role::Morse))
}
