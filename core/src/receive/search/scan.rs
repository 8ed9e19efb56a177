//! Scanning every time of day and every date, once it is known where frames begin.
//!
//! The time of day and the date lie in different seconds, so 1,440 and 36,525 sums do the work of
//! 53 million. The scans only propose; each proposal is then scored in full.

use super::counter::best_counts;
use super::prevailing::Prevailing;
use super::ranked::{Ranked, best_of};
use super::tables::{Dial, DialLogs, Tables, local_frame};
use crate::receive::soft::{Alphabet, Polarity, Window};
use crate::station::{Counter, DAYS, MINUTES_PER_DAY, Role, Slot, Station, UtcMinute};

/// The frames of a window, as they are if the last one begins at a given second.
pub(super) struct Frames<'a> {
    station: Station,
    alphabet: Alphabet,
    window: Window<'a>,
    /// Newest first: where each begins, and the polarity that its fixed bits show.
    starts: Vec<(i64, Polarity)>,
}

impl<'a> Frames<'a> {
    pub fn new(station: Station, window: Window<'a>, last_start: i64) -> Self {
        let (alphabet, sync) = (Alphabet::of(station), &Tables::of(station).sync);
        let starts =
            (0..).map(|age| last_start - 60 * age).take_while(|start| start + 60 > window.first);
        let usual = Prevailing::of(station, window, starts.clone().map(|start| (start, sync)));
        let polarity = |start| {
            let (own, best) = window.best_score(start, sync, alphabet);
            let score = |polarity| window.score(start, sync, alphabet, polarity);
            usual.and_then(|usual| usual.for_frame(score, best)).unwrap_or(own)
        };
        let starts = starts.map(|start| (start, polarity(start))).collect();
        Self { station, alphabet, window, starts }
    }

    /// Adds one frame's evidence for a dial's seconds, except those that `skip` names.
    fn add(&self, dial: &Dial, age: usize, logs: &mut DialLogs, skip: impl Fn(usize) -> bool) {
        let (start, polarity) = self.starts[age];
        for (&(second, slot), logs) in dial.slots.iter().zip(logs) {
            let Some(record) = self.window.get(start + second as i64).filter(|_| !skip(second))
            else {
                continue;
            };
            for (symbol, log) in logs.iter_mut().enumerate().take(self.alphabet.symbols) {
                let states =
                    self.alphabet.allowed_by_symbol(&Slot { symbol: symbol as u8, ..slot });
                if states != 0 {
                    *log += record.likelihoods.of(self.alphabet.seen(states, polarity)).ln();
                }
            }
        }
    }

    /// The likeliest local times of day, in minutes, for the last frame to name.
    pub fn times_of_day(&self, count: usize) -> Ranked<i64> {
        let dial = Tables::of(self.station).clock();
        let mut total = vec![0.0; MINUTES_PER_DAY as usize];
        for age in 0..self.starts.len() {
            let mut logs = vec![[0.0; 4]; dial.slots.len()];
            self.add(dial, age, &mut logs, |_| false);
            let mut scores = dial.scores(&logs);
            scores.rotate_right(age);
            total.iter_mut().zip(scores).for_each(|(sum, score)| *sum += score);
        }
        best_of(&total, count)
    }

    /// The likeliest local days, counted from 1970, if the last frame names this time of day.
    pub fn days(&self, time_of_day: i64, count: usize) -> Ranked<i64> {
        let dial = Tables::of(self.station).date();
        let mut logs = [0; 2].map(|_| vec![[0.0; 4]; dial.slots.len()]);
        for age in 0..self.starts.len() {
            let named = time_of_day - age as i64;
            let frame = local_frame(self.station, DAYS.start * MINUTES_PER_DAY + named, false);
            let skip = |second: usize| frame.slots()[second].role != Role::Date;
            self.add(dial, age, &mut logs[usize::from(named < 0)], skip);
        }
        let mut scores = dial.scores(&logs[0]);
        if time_of_day + 1 < self.starts.len() as i64 {
            let mut day_before = dial.scores(&logs[1]);
            day_before.rotate_right(1);
            scores.iter_mut().zip(day_before).for_each(|(sum, score)| *sum += score);
        }
        best_of(&scores, count).into_iter().map(|(day, score)| (DAYS.start + day, score)).collect()
    }

    /// The likeliest minutes for the last frame to be on the air in, by a phase code's counter.
    pub fn counts(&self, counter: &Counter, count: usize) -> Ranked<UtcMinute> {
        let odds: Vec<_> = (0..self.starts.len()).filter_map(|age| self.phase_odds(age)).collect();
        let counts = best_counts(counter, &odds, count).into_iter();
        counts.map(|(count, score)| ((counter.minute)(count), score)).collect()
    }

    /// A frame's age, and the log odds that each of its phase bits is 1, if it has the sync word.
    fn phase_odds(&self, age: usize) -> Option<(u32, [f32; 60])> {
        let (start, polarity) = self.starts[age];
        let zeros = self.alphabet.seen((1 << self.alphabet.symbols) - 1, polarity);
        let ones = self.alphabet.seen(zeros, Polarity::Inverted);
        let odds = |second: usize| {
            let record = self.window.get(start + second as i64);
            record.map_or(0.0, |record| {
                (record.likelihoods.of(ones) / record.likelihoods.of(zeros)).ln()
            })
        };
        (polarity != Polarity::Absent).then(|| (age as u32, std::array::from_fn(odds)))
    }
}
