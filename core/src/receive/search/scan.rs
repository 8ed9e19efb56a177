//! Exhaustive scans of the time of day and the date, once it is known where frames begin.
//!
//! The two fields lie in different seconds, so 1,440 and 36,525 sums do the work of 53 million.
//! With `age` the number of frames before the last one:
//!
//! ```text
//! score(time) = sum over age of score(clock field of that frame | time - age)
//! score(day)  = sum over age of score(date field of that frame | day, or day - 1 before midnight)
//! ```
//!
//! The scans only propose candidates. Each is then scored in full, as a timeline.

use super::counter::{PhaseOdds, best_counts};
use super::params::MARGIN_NATS;
use super::ranked::{Ranked, Scored, best_of, lead};
use super::sync::{starts_back_from, sync_path};
use super::tables::{Field, FieldLogs, Tables, local_frame};
use crate::receive::soft::{Alphabet, Polarity, Window};
use crate::station::{DAYS, MINUTES_PER_DAY, PhaseCode, Role, Slot, Station, UtcMinute};

/// A window, cut into frames.
pub struct Scan<'a> {
    station: Station,
    window: Window<'a>,
    last_start: i64,
    /// The polarity of each frame according to its fixed bits, newest first.
    polarities: Vec<Polarity>,
}

impl<'a> Scan<'a> {
    /// The last frame begins at second `last_start`.
    pub fn new(station: Station, window: Window<'a>, last_start: i64) -> Self {
        let mut starts: Vec<i64> = starts_back_from(last_start, window).collect();
        starts.reverse();
        let mut polarities = sync_path(station, window, &starts).polarities;
        polarities.reverse();
        Self { station, window, last_start, polarities }
    }

    /// Adds one frame's log-likelihoods for a field, except in the seconds that `skip` names.
    fn add(&self, field: &Field, age: usize, logs: &mut FieldLogs, skip: impl Fn(usize) -> bool) {
        let (alphabet, start) = (Alphabet::of(self.station), self.last_start - 60 * age as i64);
        for (&(second, slot), logs) in field.slots.iter().zip(logs) {
            let received = self.window.get(start + second as i64).filter(|_| !skip(second));
            let Some(received) = received else { continue };
            for (symbol, log) in logs.iter_mut().enumerate().take(alphabet.symbols) {
                let sent = alphabet.allowed_by_symbol(&Slot { symbol: symbol as u8, ..slot });
                if sent != 0 {
                    *log += received.likelihoods.of(alphabet.seen(sent, self.polarities[age])).ln();
                }
            }
        }
    }

    /// The likeliest local times of day, in minutes, for the last frame to name.
    pub fn times_of_day(&self, count: usize) -> Ranked<i64> {
        let field = Tables::of(self.station).clock();
        let mut total = vec![0.0; MINUTES_PER_DAY as usize];
        for age in 0..self.polarities.len() {
            let mut logs = vec![[0.0; 4]; field.slots.len()];
            self.add(field, age, &mut logs, |_| false);
            let mut scores = field.scores(&logs);
            scores.rotate_right(age);
            total.iter_mut().zip(scores).for_each(|(sum, score)| *sum += score);
        }
        best_of(0, &total, count)
    }

    /// The likeliest local days, counted from 1970, if the last frame names this time of day.
    pub fn days(&self, time_of_day: i64, count: usize) -> Ranked<i64> {
        let field = Tables::of(self.station).date();
        let [mut today, mut yesterday] = [0; 2].map(|_| vec![[0.0; 4]; field.slots.len()]);
        for age in 0..self.polarities.len() {
            let time = time_of_day - age as i64;
            // A special frame may have something else in place of the date.
            let frame = local_frame(self.station, DAYS.start * MINUTES_PER_DAY + time, false);
            let skip = |second: usize| frame.slots()[second].role != Role::Date;
            self.add(field, age, if time < 0 { &mut yesterday } else { &mut today }, skip);
        }
        let mut scores = field.scores(&today);
        if time_of_day + 1 < self.polarities.len() as i64 {
            let mut day_before = field.scores(&yesterday);
            day_before.rotate_right(1);
            scores.iter_mut().zip(day_before).for_each(|(sum, score)| *sum += score);
        }
        best_of(DAYS.start, &scores, count)
    }

    /// The likeliest on-air minutes for the last frame by the phase code's counter, if there is one.
    pub fn counts(&self, count: usize) -> Ranked<UtcMinute> {
        let code = &self.station.description().phase_code;
        let Some(PhaseCode::Reversal { counter, .. }) = code else { return Vec::new() };
        let odds: Vec<_> =
            (0..self.polarities.len()).filter_map(|it| self.phase_odds(it)).collect();
        let counts = best_counts(counter, &odds, count).into_iter();
        counts.map(|it| Scored { value: (counter.minute)(it.value), score: it.score }).collect()
    }

    /// A frame's phase bits as they were sent, if it has the phase code.
    fn phase_odds(&self, age: usize) -> Option<PhaseOdds> {
        let sign = match self.polarities[age] {
            Polarity::Absent => return None,
            Polarity::Upright => 1.0,
            Polarity::Inverted => -1.0,
        };
        let (alphabet, start) = (Alphabet::of(self.station), self.last_start - 60 * age as i64);
        let odds = std::array::from_fn(|second| {
            let received = self.window.get(start + second as i64);
            received.map_or(0.0, |it| sign * it.likelihoods.phase_odds(alphabet))
        });
        Some(PhaseOdds { age: age as u32, odds })
    }
}

/// The local time of day, in minutes, that the last frame names, if it leads by half the margin.
pub fn time_of_day(station: Station, window: Window<'_>, last_start: i64) -> Option<i64> {
    let times = Scan::new(station, window, last_start).times_of_day(2);
    (lead(&times) > MARGIN_NATS / 2.0).then(|| times[0].value)
}
