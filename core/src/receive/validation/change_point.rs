//! The rule of the lock: a change-point test on plain log-likelihoods.
//!
//! An explanation of the signal says which timeline holds in each second, and pays for each break
//! between two of them. A second's margin is by how much the best explanation that has the lock's
//! timeline there beats the best that has any other, wherever that one puts its breaks. Both come
//! from one Viterbi pass in each direction. All figures are in nats, and relative to the lock.

use std::ops::Range;

use crate::dsp::narrow::{greatest, larger, smaller};

/// What a break to one particular timeline costs in a recording: a chance of 1 in 9 million in each
/// second. That is two nats more than the margin, so the signal on either side of an instant may
/// favour no other time by more than that.
pub const BREAK_IN_RECORDING: f32 = 16.0;
/// The same when there is no later signal to ask: 1 in 4 billion. The 8 nats by which this exceeds
/// the margin are how much the latest seconds may speak against the time.
pub const BREAK_LIVE: f32 = 22.0;
/// No second counts for a rival by more than this, so that one which a detector is sure of and
/// wrong about cannot pay for two breaks, less the margin.
const MOST_GAIN: f32 = 16.0;
/// What it costs besides for a family to take turns with another rival, or to give way to the lock
/// that it took over from. It fits more by chance than a timeline does.
const TURN: f32 = 17.0;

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

/// The best explanations of the seconds on one side, by the rival that they end in. The best that
/// ends in the lock scores zero.
#[derive(Clone)]
pub struct Paths {
    cost: f32,
    /// Those in which the lock never held, and those in which it has been left.
    apart: Vec<f32>,
    left: Vec<f32>,
    /// How many of the rivals are timelines. They come first.
    timelines: usize,
}

impl Paths {
    fn new(rivals: &[Rival], cost: f32) -> Self {
        let start = |rival: &Rival| if rival.is_timeline { -rival.handicap } else { -cost };
        let timelines = rivals.partition_point(|rival| rival.is_timeline);
        let (apart, left) = (rivals.iter().map(start).collect(), vec![-cost; rivals.len()]);
        Self { cost, apart, left, timelines }
    }

    /// Takes in a second, given how much better than the lock each rival explains it.
    pub fn step(&mut self, gains: &[f32]) {
        let (timelines, families) = self.apart.split_at(self.timelines);
        let [timeline, family] = [timelines, families].map(|all| greatest(all) - self.cost);
        let (timelines, families) = self.left.split_at(self.timelines);
        let from_left = greatest(timelines).max(greatest(families) - TURN) - self.cost;
        let own = timeline.max(family).max(from_left).max(0.0);
        let step = |scores: &mut [f32], gains: &[f32], entry: f32| {
            for (score, gain) in scores.iter_mut().zip(gains) {
                *score = larger(*score, entry) + gain - own;
            }
        };
        let (timelines, families) = self.apart.split_at_mut(self.timelines);
        step(timelines, gains, timeline.max(family - TURN));
        step(families, &gains[self.timelines..], timeline.max(family) - TURN);
        step(&mut self.left, gains, from_left.max(-self.cost));
    }

    /// The margin in the last row taken in, with nothing known beyond it.
    pub fn margin(&self, rivals: &[Rival], row: usize) -> f32 {
        lead(rivals, row, self.scores().map(|(apart, left)| larger(apart, left)))
    }

    fn scores(&self) -> impl Iterator<Item = (f32, f32)> {
        self.apart.iter().copied().zip(self.left.iter().copied())
    }
}

/// By how much the lock beats the best of the rivals that dispute a row, given a score for each.
fn lead(rivals: &[Rival], row: usize, scores: impl Iterator<Item = f32>) -> f32 {
    let mut scores: Vec<f32> = scores.take(rivals.len()).collect();
    for (score, rival) in scores.iter_mut().zip(rivals) {
        if !rival.disputes.contains(&row) {
            *score = f32::MIN;
        }
    }
    -greatest(&scores)
}

/// Which rivals count.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Among {
    All,
    /// Those that the signal says anything about.
    Heard,
}

/// The margins of a run of seconds.
pub struct Margins<'a> {
    rivals: &'a [Rival],
    /// The first row that can be asked about.
    from: usize,
    /// For each row from there, the paths up to and including it, and those from the end to it.
    before: Vec<Paths>,
    after: Vec<Paths>,
    gains: Vec<f32>,
}

impl<'a> Margins<'a> {
    /// `gains` has a row for each second, and in it a value for each rival.
    pub fn new(rivals: &'a [Rival], mut gains: Vec<f32>, cost: f32, from: usize) -> Self {
        let (width, rows) = (rivals.len(), gains.len() / rivals.len());
        gains.iter_mut().for_each(|gain| *gain = smaller(*gain, MOST_GAIN));
        let pass = |rows: &mut dyn Iterator<Item = usize>| {
            let mut paths = Paths::new(rivals, cost);
            let kept = rows.filter_map(|row| {
                paths.step(&gains[row * width..][..width]);
                (row >= from).then(|| paths.clone())
            });
            kept.collect::<Vec<_>>()
        };
        let (before, mut after) = (pass(&mut (0..rows)), pass(&mut (from..rows).rev()));
        after.reverse();
        Self { rivals, from, before, after, gains }
    }

    fn place(&self, row: usize) -> usize {
        row.clamp(self.from, self.from + self.before.len() - 1) - self.from
    }

    /// The paths up to and including a row.
    pub fn before(&self, row: usize) -> &Paths {
        &self.before[self.place(row)]
    }

    /// The margin in a row, by all the signal.
    pub fn at(&self, row: usize) -> f32 {
        self.against(self.rivals, row)
    }

    /// Whether the best explanation has another timeline in a row, and beats the lock by so much.
    pub fn has_another_time(&self, row: usize, by: f32) -> bool {
        let margin = self.against(&self.rivals[..self.before[0].timelines], row);
        margin < -by && margin <= self.at(row)
    }

    fn against(&self, rivals: &[Rival], row: usize) -> f32 {
        let place = self.place(row);
        let counted_twice = &self.gains[(self.from + place) * self.rivals.len()..];
        let (before, after) = (&self.before[place], &self.after[place]);
        lead(
            rivals,
            row,
            joined(before, after).zip(counted_twice).map(|(score, gain)| score - gain),
        )
    }

    /// The margin between two rows, by the signal outside them alone.
    pub fn across(&self, first: usize, last: usize) -> f32 {
        let (before, after) = (self.before(first), &self.after[self.place(last)]);
        lead(self.rivals, first.midpoint(last), joined(before, after))
    }

    /// The margin that the signal up to a row gives by itself, whatever may have come before it.
    pub fn so_far(&self, row: usize, among: Among) -> f32 {
        self.alone(self.before(row), row, among)
    }

    /// The margin that the signal from a row on gives by itself, whatever may follow it.
    pub fn onward(&self, row: usize, among: Among) -> f32 {
        self.alone(&self.after[self.place(row)], row, among)
    }

    fn alone(&self, side: &Paths, row: usize, among: Among) -> f32 {
        let counted = |&it: &f32| if among == Among::Heard && it == 0.0 { f32::MIN } else { it };
        lead(self.rivals, row, side.apart.iter().map(counted))
    }
}

/// The best explanation that passes through each rival.
fn joined<'a>(before: &'a Paths, after: &'a Paths) -> impl Iterator<Item = f32> + 'a {
    let both = before.scores().zip(after.scores()).enumerate();
    both.map(|(rival, ((was_apart, had_left), (apart, left)))| {
        let back = if rival < before.timelines { 0.0 } else { TURN };
        larger(was_apart + larger(apart, left), had_left + larger(apart, left - back))
    })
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
        let margins = Margins::new(&rivals, gains, cost, 0);
        (0..rows).filter(|&row| margins.at(row) >= MARGIN_NATS).collect()
    }

    fn every_row(gains: &[f32]) -> Vec<(usize, f32)> {
        gains.iter().copied().enumerate().collect()
    }

    #[test]
    fn one_clear_bit_settles_a_rival_that_shows_nowhere_else() {
        assert_eq!(passed(5, BREAK_IN_RECORDING, &[&[(2, -15.0)]]), [0, 1, 2, 3, 4]);
        assert_eq!(passed(5, BREAK_IN_RECORDING, &[&[(2, -13.0)]]), [0; 0]);
        assert_eq!(passed(5, BREAK_IN_RECORDING, &[&[]]), [0; 0]);
    }

    #[test]
    fn a_break_may_lie_anywhere_between_a_bit_for_the_lock_and_one_against_it() {
        assert_eq!(passed(9, BREAK_IN_RECORDING, &[&[(2, -40.0), (6, 24.0)]]), [0, 1, 2]);
    }

    #[test]
    fn before_a_weak_break_the_evidence_alone_must_pay_the_margin() {
        let gains = every_row(&[[-5.0; 10], [5.0; 10]].concat());
        // The last three rows before the break give 15 nats.
        assert_eq!(passed(20, BREAK_IN_RECORDING, &[&gains]), [0, 1, 2, 3, 4, 5, 6, 7]);
    }

    #[test]
    fn the_end_of_a_recording_may_not_favour_another_time_by_over_two_nats() {
        let ending = |gain| passed(4, BREAK_IN_RECORDING, &[&every_row(&[-9.0, -9.0, -9.0, gain])]);
        assert_eq!((ending(1.9), ending(2.1)), (vec![0, 1, 2, 3], vec![0, 1, 2]));
    }

    #[test]
    fn live_the_time_stands_until_eight_nats_speak_against_it() {
        let last = |against| passed(2, BREAK_LIVE, &[&[(0, -60.0), (1, against)]]).contains(&1);
        assert!(last(7.9) && !last(8.1));
    }

    #[test]
    fn one_misheard_bit_is_no_break_but_two_may_be() {
        let once = every_row(&[-24.0, -24.0, -24.0, 24.0, -24.0, -24.0, -24.0]);
        assert_eq!(passed(7, BREAK_IN_RECORDING, &[&once]).len(), 7);
        let twice = every_row(&[-24.0, -24.0, -24.0, 24.0, 24.0, -24.0, -24.0, -24.0]);
        assert_eq!(passed(8, BREAK_IN_RECORDING, &[&twice]), [0, 1, 2, 5, 6, 7]);
    }

    #[test]
    fn a_visit_to_another_time_shows_in_many_faint_bits_as_in_two_clear_ones() {
        let gains = every_row(&[[-5.0; 8].as_slice(), &[5.0; 4], &[-5.0; 8]].concat());
        let passed = passed(20, BREAK_IN_RECORDING, &[&gains]);
        assert_eq!(passed, (0..8).chain(12..20).collect::<Vec<_>>());
    }

    #[test]
    fn each_side_of_a_row_has_a_margin_of_its_own() {
        let rivals = [Rival { is_timeline: true, handicap: 0.0, disputes: 0..usize::MAX }];
        let margins = Margins::new(&rivals, vec![-9.0, -9.0, -3.0, 1.0], BREAK_IN_RECORDING, 0);
        let sides = [margins.so_far(1, Among::All), margins.onward(2, Among::Heard)];
        assert_eq!((sides, margins.at(2)), ([18.0, 2.0], 18.0));
        let unheard = Margins::new(&rivals, vec![-9.0, -9.0, 0.0, 0.0], BREAK_IN_RECORDING, 0);
        assert_eq!([Among::All, Among::Heard].map(|it| unheard.onward(2, it)), [0.0, f32::MAX]);
    }

    #[test]
    fn two_times_that_add_up_to_a_third_do_not_give_it() {
        // The lock has the first half of each frame from one rival, and the second from the other.
        let early = every_row(&[9.0, 9.0, 9.0, -30.0, -30.0, -30.0]);
        let late = every_row(&[-30.0, -30.0, -30.0, 9.0, 9.0, 9.0]);
        assert_eq!(passed(6, BREAK_IN_RECORDING, &[&early, &late]), [0; 0]);
    }
}
