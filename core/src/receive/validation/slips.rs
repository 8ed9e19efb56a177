//! Lost and repeated seconds, as hypotheses.
//!
//! After a slip the bits of a field are shifted, and may spell another valid time. Only the fixed
//! symbols show a slip, and they do not show where it lies between two of them. So the change-point
//! test is run once on the fixed symbols alone, against the same frames shifted by each whole
//! number of seconds. A second whose place in the frame is in doubt is no evidence for a time.

use super::change_point::{BREAK_IN_RECORDING_NATS, Margins, Rival};
use super::dating::HALF_MARGIN_NATS;
use crate::dsp::narrow::greatest;
use crate::receive::search::{FittedFrame, Tables};
use crate::receive::soft::{Alphabet, Polarity, States, Window};
use crate::station::{Role, Station};

/// The most that one second says for a slip. Derived: one misheard fixed symbol then leaves half the
/// margin, and the two that a slip displaces do not.
const MAX_GAIN_NATS: f32 = BREAK_IN_RECORDING_NATS / 2.0;

/// For each second of some frames that begin at the second `first`, whether its place is certain.
pub fn framed_seconds(
    station: Station,
    frames: &[FittedFrame],
    first: i64,
    window: Window<'_>,
) -> Vec<bool> {
    let alphabet = Alphabet::of(station);
    let (any, sync) =
        (alphabet.seen(alphabet.zeros(), Polarity::Absent), &Tables::of(station).sync);
    // What each second may hold, whatever the time. The phase bits are left out.
    let mut allowed: Vec<States> = Vec::new();
    for (place, slot) in frames.iter().flat_map(|it| it.frame.slots().iter().enumerate()) {
        let others = if slot.role == Role::Fixed { 0 } else { sync[place.min(59)] };
        allowed.push(alphabet.seen(alphabet.allowed(slot) | others, Polarity::Absent));
    }
    // Beyond the frames, the pattern repeats every minute.
    let (head, tail) = (&allowed[..59], &allowed[allowed.len() - 59..]);
    let padded = [&head[30..], &[any], &allowed[..], &[any], &tail[..29]].concat();

    let mut gains = Vec::with_capacity(allowed.len() * 59);
    for (row, &own) in allowed.iter().enumerate() {
        let heard = window.get(first + row as i64).filter(|it| it.is_present() && own != any);
        let mut cache = [None; 64];
        let mut log = |states: States| {
            let log = || heard.map_or(0.0, |symbol| symbol.likelihoods.of(states).ln());
            *cache[usize::from(states) % 64].get_or_insert_with(log)
        };
        let (own, around) = (log(own), &padded[row..row + 60]);
        gains.extend(
            around[..30]
                .iter()
                .chain(&around[31..])
                .map(|&shifted| (log(shifted) - own).min(MAX_GAIN_NATS)),
        );
    }
    if never_gains(&gains, BREAK_IN_RECORDING_NATS - HALF_MARGIN_NATS) {
        return vec![true; allowed.len()];
    }
    let slip = Rival { is_timeline: true, handicap: 0.0, disputes: 0..usize::MAX };
    let margins = Margins::new(&vec![slip; 59], &gains, BREAK_IN_RECORDING_NATS, 0);
    // The seconds still to come are left to the next test.
    let is_framed = |(row, gains)| {
        first + row as i64 >= window.end() || margins.against_breaks(row, gains) >= HALF_MARGIN_NATS
    };
    gains.chunks(59).enumerate().map(is_framed).collect()
}

/// Whether no shift gains so much in any run of seconds. The full test can then be skipped.
fn never_gains(gains: &[f32], nats: f32) -> bool {
    let mut sums = [0.0_f32; 59];
    gains.chunks(59).all(|row| {
        sums.iter_mut().zip(row).for_each(|(sum, gain)| *sum = (*sum + gain).max(0.0));
        greatest(&sums) < nats
    })
}
