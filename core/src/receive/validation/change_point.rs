//! The margin of a second: a change-point test by the Viterbi algorithm, run in both directions
//! (max-log forward-backward).
//!
//! An explanation of the signal says which timeline holds in each second, and pays for each break
//! between two of them. With g[n,r] the log-likelihood of second n under rival r, less that under
//! the locked timeline, and C the cost of a break:
//!
//! ```text
//! F[n,r]    = g[n,r] + max(F[n-1,r], max over q of F[n-1,q] - C)     forward; B is the same backward
//! margin[n] = (F + B - g)[n,lock] - max over r of (F + B - g)[n,r]
//! ```
//!
//! So a second's margin is by how much the best explanation that has the lock there beats the best
//! that has anything else, wherever that one puts its breaks. All figures are in nats.

use std::ops::Range;

use crate::dsp::narrow::{greatest, larger, smaller};

/// The cost of a break to one particular timeline in a recording: a chance of 1 in 9 million in each
/// second. Derived: the margin plus 2, so the last seconds may favour another time by only 2 nats.
pub const BREAK_IN_RECORDING_NATS: f32 = 16.0;
/// The same when there is no later signal: 1 in 4 billion. Derived: the margin plus 8, so that noise
/// seldom interrupts a clock.
pub const BREAK_LIVE_NATS: f32 = 22.0;
/// The most that one second counts for a rival. Derived: one misheard second then cannot pay for
/// two breaks less the margin, and two can.
const MAX_GAIN_NATS: f32 = 16.0;
/// The extra cost of a change between a family and another rival, since a family fits more by chance
/// than one timeline does. Empirical; checked by `never-wrong` in `sim/`.
const FAMILY_NATS: f32 = 17.0;

/// Another account of some seconds.
#[derive(Debug, Clone)]
pub struct Rival {
    /// False for one that stands for a whole family. It costs a break even to begin with.
    pub is_timeline: bool,
    /// What a timeline costs to begin with.
    pub handicap: f32,
    /// The rows in which it gives another time than the lock's.
    pub disputes: Range<usize>,
}

/// The scores of the best explanations of the seconds on one side, by the rival that they end in.
/// The best that ends in the lock scores zero.
#[derive(Clone)]
pub struct Paths {
    break_nats: f32,
    /// Those in which the lock never held, and those in which it held earlier.
    never_locked: Vec<f32>,
    once_locked: Vec<f32>,
    /// How many of the rivals are timelines. They come first.
    timelines: usize,
}

impl Paths {
    fn new(rivals: &[Rival], break_nats: f32) -> Self {
        let prior = |rival: &Rival| if rival.is_timeline { -rival.handicap } else { -break_nats };
        Self {
            break_nats,
            never_locked: rivals.iter().map(prior).collect(),
            once_locked: vec![-break_nats; rivals.len()],
            timelines: rivals.partition_point(|rival| rival.is_timeline),
        }
    }

    pub fn break_nats(&self) -> f32 {
        self.break_nats
    }

    /// Takes in a second, given how much better than the lock each rival explains it.
    pub fn step(&mut self, gains: &[f32]) {
        let after_break = |scores: &[f32]| {
            let (timelines, families) = scores.split_at(self.timelines);
            [timelines, families].map(|scores| greatest(scores) - self.break_nats)
        };
        let [from_timeline, from_family] = after_break(&self.never_locked);
        let [once_timeline, once_family] = after_break(&self.once_locked);
        let from_once_locked = once_timeline.max(once_family - FAMILY_NATS);
        let lock = from_timeline.max(from_family).max(from_once_locked).max(0.0);

        let add_compare_select = |scores: &mut [f32], gains: &[f32], entry: f32| {
            for (score, &gain) in scores.iter_mut().zip(gains) {
                *score = larger(*score, entry) + smaller(gain, MAX_GAIN_NATS) - lock;
            }
        };
        let (timelines, families) = self.never_locked.split_at_mut(self.timelines);
        let family_gains = &gains[self.timelines..];
        add_compare_select(timelines, gains, from_timeline.max(from_family - FAMILY_NATS));
        add_compare_select(families, family_gains, from_timeline.max(from_family) - FAMILY_NATS);
        add_compare_select(&mut self.once_locked, gains, from_once_locked.max(-self.break_nats));
    }

    /// The margin in the last row taken in, with nothing known beyond it.
    pub fn margin(&self, rivals: &[Rival], row: usize) -> f32 {
        lead(rivals, row, self.scores().map(|(never, once)| larger(never, once)))
    }

    fn scores(&self) -> impl Iterator<Item = (f32, f32)> {
        self.never_locked.iter().copied().zip(self.once_locked.iter().copied())
    }
}

/// By how much the lock beats the best of the rivals that dispute a row, given a score for each.
fn lead(rivals: &[Rival], row: usize, scores: impl Iterator<Item = f32>) -> f32 {
    let if_disputed = |(score, rival): (f32, &Rival)| {
        if rival.disputes.contains(&row) { score } else { f32::MIN }
    };
    -greatest(&scores.zip(rivals).map(if_disputed).collect::<Vec<_>>())
}

/// For each rival, the best explanation that passes through it between two sides.
fn joined<'a>(before: &'a Paths, after: &'a Paths) -> impl Iterator<Item = f32> + 'a {
    let both = before.scores().zip(after.scores()).enumerate();
    both.map(|(rival, ((never_before, once_before), (never_after, once_after)))| {
        let return_nats = if rival < before.timelines { 0.0 } else { FAMILY_NATS };
        larger(
            never_before + larger(never_after, once_after),
            once_before + larger(never_after, once_after - return_nats),
        )
    })
}

/// Which rivals count.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Among {
    All,
    /// Those that the signal says anything about.
    Heard,
}

/// The margins of a run of seconds. Each second is a row.
pub struct Margins {
    rivals: Vec<Rival>,
    /// The first row that can be asked about.
    from: usize,
    /// For each row from there, the paths up to and including it, and those from the end to it.
    before: Vec<Paths>,
    after: Vec<Paths>,
    /// For each row from there, the margin against all rivals, and against the timelines alone.
    margins: Vec<[f32; 2]>,
}

impl Margins {
    /// `gains` has a row for each second, and in it a value for each rival.
    pub fn new(rivals: &[Rival], gains: &[f32], break_nats: f32, from: usize) -> Self {
        let rows: Vec<&[f32]> = gains.chunks(rivals.len()).collect();
        let advance = |paths: &mut Paths, gains: &&[f32]| {
            paths.step(gains);
            Some(paths.clone())
        };
        let mut forward = Paths::new(rivals, break_nats);
        rows[..from].iter().for_each(|gains| forward.step(gains));
        let before: Vec<Paths> = rows[from..].iter().scan(forward, advance).collect();
        let backward = Paths::new(rivals, break_nats);
        let mut after: Vec<Paths> = rows[from..].iter().rev().scan(backward, advance).collect();
        after.reverse();

        let margins_in = |row: usize| {
            let (before, after) = (&before[row - from], &after[row - from]);
            // Both sides hold the row's own gain.
            let both = joined(before, after).zip(rows[row]);
            let scores: Vec<f32> =
                both.map(|(it, &gain)| it - smaller(gain, MAX_GAIN_NATS)).collect();
            [rivals, &rivals[..before.timelines]].map(|it| lead(it, row, scores.iter().copied()))
        };
        let margins = (from..rows.len()).map(margins_in).collect();
        Self { rivals: rivals.to_vec(), from, before, after, margins }
    }

    fn index(&self, row: usize) -> usize {
        row.clamp(self.from, self.from + self.before.len() - 1) - self.from
    }

    /// The paths up to and including a row.
    pub fn before(&self, row: usize) -> &Paths {
        &self.before[self.index(row)]
    }

    /// The margin in a row, by all the signal.
    pub fn at(&self, row: usize) -> f32 {
        self.margins[self.index(row)][0]
    }

    /// Whether the best explanation has another timeline in a row, and beats the lock by so much.
    pub fn has_another_time(&self, row: usize, by: f32) -> bool {
        let [against_all, against_timelines] = self.margins[self.index(row)];
        against_timelines < -by && against_timelines <= against_all
    }

    /// The margin in a row against those explanations that have the lock in some other row.
    pub fn against_breaks(&self, row: usize, gains: &[f32]) -> f32 {
        let both = self.before(row).scores().zip(self.after[self.index(row)].scores());
        let scores = both.zip(gains).map(
            |(((never_before, once_before), (never_after, once_after)), &gain)| {
                let best = larger(
                    once_before + larger(never_after, once_after),
                    never_before + once_after,
                );
                best - smaller(gain, MAX_GAIN_NATS)
            },
        );
        lead(&self.rivals, row, scores)
    }

    /// The margin between two rows, by the signal outside them alone.
    pub fn across(&self, first: usize, last: usize) -> f32 {
        let (before, after) = (self.before(first), &self.after[self.index(last)]);
        lead(&self.rivals, first.midpoint(last), joined(before, after))
    }

    /// The margin that the signal up to a row gives by itself, whatever may have come before it.
    pub fn so_far(&self, row: usize, among: Among) -> f32 {
        self.alone(self.before(row), row, among)
    }

    /// The margin that the signal from a row on gives by itself, whatever may follow it.
    pub fn onward(&self, row: usize, among: Among) -> f32 {
        self.alone(&self.after[self.index(row)], row, among)
    }

    fn alone(&self, side: &Paths, row: usize, among: Among) -> f32 {
        let counted = |&it: &f32| if among == Among::Heard && it == 0.0 { f32::MIN } else { it };
        lead(&self.rivals, row, side.never_locked.iter().map(counted))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::receive::search::MARGIN_NATS;

    /// The rows that pass, of so many, against rivals with gains in a few rows each.
    fn passed(rows: usize, cost: f32, rivals: &[&[(usize, f32)]]) -> Vec<usize> {
        let mut gains = vec![0.0; rows * rivals.len()];
        for (rival, own) in rivals.iter().enumerate() {
            own.iter().for_each(|&(row, gain)| gains[row * rivals.len() + rival] = gain);
        }
        let rivals =
            vec![Rival { is_timeline: true, handicap: 0.0, disputes: 0..usize::MAX }; rivals.len()];
        let margins = Margins::new(&rivals, &gains, cost, 0);
        (0..rows).filter(|&row| margins.at(row) >= MARGIN_NATS).collect()
    }

    fn every_row(gains: &[f32]) -> Vec<(usize, f32)> {
        gains.iter().copied().enumerate().collect()
    }

    #[test]
    fn one_clear_bit_settles_a_rival_that_shows_nowhere_else() {
        assert_eq!(passed(5, BREAK_IN_RECORDING_NATS, &[&[(2, -15.0)]]), [0, 1, 2, 3, 4]);
        assert_eq!(passed(5, BREAK_IN_RECORDING_NATS, &[&[(2, -13.0)]]), [0; 0]);
        assert_eq!(passed(5, BREAK_IN_RECORDING_NATS, &[&[]]), [0; 0]);
    }

    #[test]
    fn a_break_may_lie_anywhere_between_a_bit_for_the_lock_and_one_against_it() {
        assert_eq!(passed(9, BREAK_IN_RECORDING_NATS, &[&[(2, -40.0), (6, 24.0)]]), [0, 1, 2]);
    }

    #[test]
    fn before_a_weak_break_the_evidence_alone_must_pay_the_margin() {
        let gains = every_row(&[[-5.0; 10], [5.0; 10]].concat());
        // The last three rows before the break give 15 nats.
        assert_eq!(passed(20, BREAK_IN_RECORDING_NATS, &[&gains]), [0, 1, 2, 3, 4, 5, 6, 7]);
    }

    #[test]
    fn the_end_of_a_recording_may_not_favour_another_time_by_over_two_nats() {
        let ending =
            |gain| passed(4, BREAK_IN_RECORDING_NATS, &[&every_row(&[-9.0, -9.0, -9.0, gain])]);
        assert_eq!((ending(1.9), ending(2.1)), (vec![0, 1, 2, 3], vec![0, 1, 2]));
    }

    #[test]
    fn live_the_time_stands_until_eight_nats_speak_against_it() {
        let last =
            |against| passed(2, BREAK_LIVE_NATS, &[&[(0, -60.0), (1, against)]]).contains(&1);
        assert!(last(7.9) && !last(8.1));
    }

    #[test]
    fn one_misheard_bit_is_no_break_but_two_may_be() {
        let once = every_row(&[-24.0, -24.0, -24.0, 24.0, -24.0, -24.0, -24.0]);
        assert_eq!(passed(7, BREAK_IN_RECORDING_NATS, &[&once]).len(), 7);
        let twice = every_row(&[-24.0, -24.0, -24.0, 24.0, 24.0, -24.0, -24.0, -24.0]);
        assert_eq!(passed(8, BREAK_IN_RECORDING_NATS, &[&twice]), [0, 1, 2, 5, 6, 7]);
    }

    #[test]
    fn a_visit_to_another_time_shows_in_many_faint_bits_as_in_two_clear_ones() {
        let gains = every_row(&[[-5.0; 8].as_slice(), &[5.0; 4], &[-5.0; 8]].concat());
        let passed = passed(20, BREAK_IN_RECORDING_NATS, &[&gains]);
        assert_eq!(passed, (0..8).chain(12..20).collect::<Vec<_>>());
    }

    #[test]
    fn each_side_of_a_row_has_a_margin_of_its_own() {
        let rivals = [Rival { is_timeline: true, handicap: 0.0, disputes: 0..usize::MAX }];
        let margins = Margins::new(&rivals, &[-9.0, -9.0, -3.0, 1.0], BREAK_IN_RECORDING_NATS, 0);
        let sides = [margins.so_far(1, Among::All), margins.onward(2, Among::Heard)];
        assert_eq!((sides, margins.at(2)), ([18.0, 2.0], 18.0));
        let unheard = Margins::new(&rivals, &[-9.0, -9.0, 0.0, 0.0], BREAK_IN_RECORDING_NATS, 0);
        assert_eq!([Among::All, Among::Heard].map(|it| unheard.onward(2, it)), [0.0, f32::MAX]);
    }

    #[test]
    fn two_times_that_add_up_to_a_third_do_not_give_it() {
        // The lock has the first half of each frame from one rival, and the second from the other.
        let early = every_row(&[9.0, 9.0, 9.0, -30.0, -30.0, -30.0]);
        let late = every_row(&[-30.0, -30.0, -30.0, 9.0, 9.0, 9.0]);
        assert_eq!(passed(6, BREAK_IN_RECORDING_NATS, &[&early, &late]), [0; 0]);
    }
}
