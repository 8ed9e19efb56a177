//! The polarity of the phase code, by the Viterbi algorithm.
//!
//! The receiver cannot know whether a phase code is there, or which way up it arrives. Each frame
//! `f` has a hidden polarity `p[f]` of absent, upright or inverted, which forms a Markov chain:
//!
//! ```text
//! score = max over p of:  sum over f of score(frame f | p[f])
//!                         - INITIAL_NATS, unless p[0] is absent
//!                         - the switching cost, for each f with p[f] != p[f-1]
//! ```
//!
//! The switching cost depends on the kind of code. A frame that is too weak or too short to show
//! its own polarity takes that of its neighbours. The frame sync, the scans, the score of a
//! timeline, the validation and the prediction all get their polarity from [`best_path`].

use crate::dsp::narrow::argmax;
use crate::receive::soft::{Alphabet, Polarity, States, Window};
use crate::station::{PhaseCode, Station};

/// The cost of assuming a phase code at all. Without it, noise would gain from the free choice.
/// Empirical; checked by `cargo bench --bench air -- weak`.
const INITIAL_NATS: f32 = 1.5;
/// The switching cost of a code that reverses the carrier. The carrier loop cannot tell 0° from
/// 180°, and may slip between them. Empirical; checked by `cargo bench --bench air -- weak`.
const REVERSAL_SWITCH_NATS: f32 = 3.0;
/// The cost of a rarer change: a slip at one given second, or any change in a spread code, which
/// leaves the carrier as a reference. Empirical; checked by `cargo bench --bench air -- weak`.
const RARE_SWITCH_NATS: f32 = 5.0;
/// A second whose C/N0 is this far below its frame's median lies in a fade.
/// Empirical; checked by `cargo bench --bench air -- hazards`.
const FADE_DB: f64 = 6.0;

/// A frame's score in each polarity. The index is `polarity as usize`.
pub type FrameScores = [f32; 3];

/// The scores of a frame that begins at second `start` and holds the states `sent`.
pub fn frame_scores(
    station: Station,
    window: Window<'_>,
    start: i64,
    sent: &[States],
) -> FrameScores {
    let alphabet = Alphabet::of(station);
    let absent = window.score(start, sent, alphabet, Polarity::Absent);
    let Some(code) = &station.description().phase_code else { return [absent, f32::MIN, f32::MIN] };
    let both_ways = |states: &[States]| {
        [Polarity::Upright, Polarity::Inverted].map(|it| window.score(start, states, alphabet, it))
    };
    let [upright, inverted] = both_ways(sent);
    // A carrier that is never reversed reads as all zeros or all ones, and so matches part of any
    // word. The word gains only as much as it fits better than such a carrier.
    let mut steady_gain = 0.0;
    if matches!(code, PhaseCode::Reversal { .. }) && upright.max(inverted) > absent {
        let with_zero = |&states| alphabet.seen(states, Polarity::Absent) & alphabet.zeros();
        let [zeros, ones] = both_ways(&sent.iter().map(with_zero).collect::<Vec<_>>());
        steady_gain = (zeros.max(ones) - absent).max(0.0);
    }
    [absent, upright - steady_gain, inverted - steady_gain]
}

/// The likeliest polarity of each of some consecutive frames.
pub struct PolarityPath {
    pub polarities: Vec<Polarity>,
    /// The score of all the frames in these polarities, less the costs.
    pub score: f32,
}

/// Runs the Viterbi algorithm over consecutive frames, oldest first.
pub fn best_path(station: Station, frames: &[FrameScores]) -> PolarityPath {
    let switch_nats = match station.description().phase_code {
        Some(PhaseCode::Reversal { .. }) => REVERSAL_SWITCH_NATS,
        _ => RARE_SWITCH_NATS,
    };
    // Going backwards: the best score of all later frames, given the polarity of the first of them.
    let mut onward = frames.to_vec();
    for frame in (1..frames.len()).rev() {
        let next = onward[frame];
        let switched = next[argmax(next)] - switch_nats;
        for (score, kept) in onward[frame - 1].iter_mut().zip(next) {
            *score += kept.max(switched);
        }
    }
    // Going forwards: the choices that reach that score.
    let mut path = PolarityPath { polarities: Vec::with_capacity(frames.len()), score: 0.0 };
    let mut costs = [0.0, INITIAL_NATS, INITIAL_NATS];
    for (scores, onward) in frames.iter().zip(onward) {
        let best = argmax((0..3).map(|polarity| onward[polarity] - costs[polarity]));
        path.polarities.push([Polarity::Absent, Polarity::Upright, Polarity::Inverted][best]);
        path.score += scores[best] - costs[best];
        costs = [switch_nats; 3];
        costs[best] = 0.0;
    }
    path
}

/// Whether a frame's phase bits fit if the carrier loop slipped by 180° inside the frame.
///
/// It may slip once anywhere, and any number of times in fades. More freedom would let the phase
/// bits of another time fit too.
pub fn fits_with_slips(station: Station, window: Window<'_>, start: i64, sent: &[States]) -> bool {
    let (alphabet, frame) = (Alphabet::of(station), window.part(start, start + sent.len() as i64));
    let fade_hz = frame.cn0_dbhz().map(|dbhz| 10_f64.powf((dbhz - FADE_DB) / 10.0) as f32);
    // The best scores so far, upright and inverted, before and after the slip that may be anywhere.
    // That slip is paid for at the start.
    let (mut before, mut after) = ([-RARE_SWITCH_NATS; 2], [f32::MIN; 2]);
    let slip = |[a, b]: [f32; 2]| [a.max(b - RARE_SWITCH_NATS), b.max(a - RARE_SWITCH_NATS)];
    for (second, &states) in (start..).zip(sent) {
        if window.part(second - 1, second + 1).symbols.iter().any(|it| it.cn0_hz < fade_hz) {
            (before, after) = (slip(before), slip(after));
        }
        let [upright, inverted] = [Polarity::Upright, Polarity::Inverted]
            .map(|polarity| window.score(second, &[states], alphabet, polarity));
        after = [after[0].max(before[1]) + upright, after[1].max(before[0]) + inverted];
        before = [before[0] + upright, before[1] + inverted];
    }
    let absent = window.score(start, sent, alphabet, Polarity::Absent);
    before.into_iter().chain(after).any(|score| score > absent)
}
