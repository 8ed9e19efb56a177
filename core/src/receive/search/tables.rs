//! Lookup tables for the frame sync and the scans, computed once from each station's encoder.
//!
//! The search has no knowledge of its own about any station's frame layout.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::{LazyLock, OnceLock};

use crate::receive::soft::{Alphabet, States};
use crate::station::{
    Bulletin, Civil, DAYS, Frame, MINUTES_PER_DAY, Role, Slot, Station, UtcMinute,
};

/// The seconds of a frame that hold the time of day, or the date, and their symbols for each value.
pub struct Field {
    /// Each second's place in the frame, and an example of it.
    pub slots: Vec<(usize, Slot)>,
    /// For each group of four such seconds, and each value: the four symbols, in two bits each.
    keys: Vec<Vec<u8>>,
}

/// A log-likelihood for each symbol in each of a field's seconds.
pub type FieldLogs = Vec<[f32; 4]>;

impl Field {
    /// `frame` gives the frame of each value.
    fn new(role: Role, values: Range<i64>, frame: impl Fn(i64) -> Frame) -> Self {
        let example = frame(values.start);
        let all = example.slots().iter().copied().enumerate();
        let slots: Vec<_> = all.filter(|(_, slot)| slot.role == role).collect();
        let mut field = Self { keys: vec![Vec::new(); slots.len().div_ceil(4)], slots };
        values.for_each(|value| field.push(&frame(value)));
        field
    }

    /// The days of the century. Two years with the same calendar differ in the same bits on every
    /// day. So only 14 years are encoded in full, and each other one is derived from its first day.
    fn of_dates(frame: impl Fn(i64) -> Frame) -> Self {
        let mut field = Self::new(Role::Date, DAYS.start..DAYS.start, &frame);
        let (mut calendars, mut day) = (HashMap::new(), DAYS.start);
        while day < DAYS.end {
            let leap_year = Civil::at(UtcMinute(day * MINUTES_PER_DAY), 0).date.leap_year();
            let (length, start) = (365 + usize::from(leap_year), (day - DAYS.start) as usize);
            let model_year = *calendars.entry((length, day % 7)).or_insert(start);
            let encoded = if model_year == start { length as i64 } else { 1 };
            (day..day + encoded).for_each(|day| field.push(&frame(day)));
            for keys in field.keys.iter_mut().filter(|_| model_year != start) {
                let flips = keys[start] ^ keys[model_year];
                keys.extend_from_within(model_year + 1..model_year + length);
                keys[start + 1..].iter_mut().for_each(|key| *key ^= flips);
            }
            day += length as i64;
        }
        field
    }

    /// Appends the next value, given its frame.
    fn push(&mut self, frame: &Frame) {
        for (keys, four) in self.keys.iter_mut().zip(self.slots.chunks(4)) {
            let symbols = four.iter().rev().map(|&(second, _)| frame.slots()[second].symbol);
            keys.push(symbols.fold(0, |key, symbol| (key << 2) | symbol));
        }
    }

    /// The log-likelihood of every value.
    pub fn scores(&self, logs: &FieldLogs) -> Vec<f32> {
        let mut scores = vec![0.0; self.keys[0].len()];
        // Four seconds at a time, through a table of their 256 combinations.
        for (keys, logs) in self.keys.iter().zip(logs.chunks(4)) {
            let mut table = [0.0; 256];
            for (i, log) in logs.iter().enumerate() {
                let known = 1 << (2 * i);
                let (first, later) = table[..4 * known].split_at_mut(known);
                for (part, log) in later.chunks_exact_mut(known).zip(&log[1..]) {
                    part.iter_mut().zip(&*first).for_each(|(sum, before)| *sum = before + log);
                }
                first.iter_mut().for_each(|sum| *sum += log[0]);
            }
            scores.iter_mut().zip(keys).for_each(|(sum, &key)| *sum += table[usize::from(key)]);
        }
        scores
    }
}

/// The tables of one station. Those of the fields are built when they are first used.
pub struct Tables {
    station: Station,
    /// The states that each second of a frame can be in, whatever the time.
    pub sync: Vec<States>,
    clock: OnceLock<Field>,
    date: OnceLock<Field>,
}

static TABLES: LazyLock<Vec<Tables>> = LazyLock::new(|| Station::all().map(Tables::new).collect());

/// The on-air minute whose frame names a local time, given in minutes since 1970.
pub fn on_air(station: Station, local: i64, summer_time: bool) -> UtcMinute {
    station.on_air(UtcMinute(local - station.zone_minutes(summer_time)))
}

/// The frame that names a local time, given in minutes since 1970.
pub fn local_frame(station: Station, local: i64, ordinary: bool) -> Frame {
    let bulletin = Bulletin { summer_time: Some(false), ordinary, ..Bulletin::default() };
    station.frame(on_air(station, local, false), &bulletin)
}

impl Tables {
    pub fn of(station: Station) -> &'static Self {
        &TABLES[station.index()]
    }

    fn new(station: Station) -> Self {
        let alphabet = Alphabet::of(station);
        let mut sync = vec![0; 60];
        // Sample the century, with a stride that is coprime to the hour, the day and the week.
        for local in (DAYS.start * MINUTES_PER_DAY..DAYS.end * MINUTES_PER_DAY).step_by(400_009) {
            let minute = on_air(station, local, false);
            let frames = [true, false].map(|ordinary| {
                station.frame(minute, &Bulletin { ordinary, ..Bulletin::default() })
            });
            for (second, states) in sync.iter_mut().enumerate() {
                let [usual, special] = [0, 1].map(|i| frames[i].slots()[second]);
                // A special frame has no sync word in its phase bits, and fits as `Polarity::Absent`.
                let special = Slot { symbol: special.symbol, role: special.role, ..usual };
                *states |=
                    alphabet.allowed_by_symbol(&usual) | alphabet.allowed_by_symbol(&special);
            }
        }
        Self { station, sync, clock: OnceLock::new(), date: OnceLock::new() }
    }

    /// The time-of-day field. Its values are the minutes of the local day.
    pub fn clock(&self) -> &Field {
        let frame = |minute| local_frame(self.station, DAYS.start * MINUTES_PER_DAY + minute, true);
        self.clock.get_or_init(|| Field::new(Role::Clock, 0..MINUTES_PER_DAY, frame))
    }

    /// The date field. Its values are the local days from the first of [`DAYS`].
    pub fn date(&self) -> &Field {
        let frame = |day| local_frame(self.station, day * MINUTES_PER_DAY, true);
        self.date.get_or_init(|| Field::of_dates(frame))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_date_field_has_what_the_encoder_gives_for_every_day() {
        for station in Station::all() {
            let frame = |day| local_frame(station, day * MINUTES_PER_DAY, true);
            let encoded = Field::new(Role::Date, DAYS, frame);
            assert!(Tables::of(station).date().keys == encoded.keys, "{station}");
        }
    }

    #[test]
    fn the_sync_pattern_allows_every_ordinary_frame() {
        for station in Station::all() {
            let (alphabet, sync) = (Alphabet::of(station), &Tables::of(station).sync);
            for minute in (DAYS.start * MINUTES_PER_DAY..DAYS.end * MINUTES_PER_DAY).step_by(7919) {
                let bulletin = Bulletin { ordinary: true, ..Bulletin::default() };
                let frame = station.frame(UtcMinute(minute), &bulletin);
                let mut seconds = frame.slots().iter().zip(sync);
                assert!(
                    seconds.all(|(slot, sync)| alphabet.allowed(slot) & !sync == 0),
                    "{station}"
                );
            }
        }
    }
}
