//! The timelines that a lock is tested against, second by second.
//!
//! They are the ones most like it: shifted by seconds, minutes or hours, on a date that is written
//! almost the same, in the other zone, or with one bit of a counter changed. Whatever the signal
//! turns into after a break, some of these fit it better than the lock does.

use crate::receive::evidence::{Alphabet, Polarity, Record, SHIFTS, States};
use crate::receive::search::{Tables, Timeline, states};
use crate::station::{DAYS, MINUTES_PER_DAY, PhaseCode, Role, UtcMinute};

const SECONDS: i64 = 30;
const MINUTES: [i64; 20] =
    [1, 2, 3, 4, 5, 6, 8, 10, 20, 30, 40, 60, 120, 180, 240, 360, 480, 600, 720, 1200];
const DATES: usize = 32;

/// The days that are written most like one day, kept because they are slow to find.
#[derive(Default)]
pub(super) struct SimilarDays {
    day: i64,
    apart: Vec<i64>,
}

impl SimilarDays {
    /// How many days each lies from the day that a minute's frame names.
    fn of(&mut self, timeline: &Timeline, minute: UtcMinute) -> &[i64] {
        let station = timeline.station;
        let local = station.named(minute).0 + station.zone_minutes(timeline.is_summer(minute));
        let day = (local.div_euclid(MINUTES_PER_DAY) - DAYS.start).max(0);
        if self.apart.is_empty() || day != self.day {
            let similar = Tables::of(station).date().neighbours(day as usize, DATES);
            *self =
                Self { day, apart: similar.into_iter().map(|other| other as i64 - day).collect() };
        }
        &self.apart
    }
}

/// What the lock and each rival expect during one of the lock's frames.
pub(super) struct Contest {
    alphabet: Alphabet,
    pub ordinary: bool,
    own: Vec<States>,
    /// Seconds of Morse, which have no edges to be aligned with.
    unkeyed: Vec<bool>,
    /// For each second, the states of each rival.
    rivals: Vec<Vec<States>>,
}

impl Contest {
    pub fn new(
        timeline: &Timeline,
        minute: UtcMinute,
        ordinary: bool,
        similar: &mut SimilarDays,
    ) -> Self {
        let (station, alphabet) = (timeline.station, Alphabet::of(timeline.station));
        let frame = timeline.frame(minute, ordinary);
        let own = states(&frame, alphabet);
        let expects =
            |timeline: &Timeline, minute| states(&timeline.frame(minute, ordinary), alphabet);

        let before = expects(timeline, minute + -1);
        let around = [&before[..], &own, &expects(timeline, minute + 1)].concat();
        let shifts = (-SECONDS..=SECONDS).filter(|&shift| shift != 0);
        let mut all: Vec<Vec<States>> = shifts
            .map(|shift| around[(before.len() as i64 + shift) as usize..][..own.len()].to_vec())
            .collect();

        let summer_time = timeline.is_summer(minute);
        let plain = Timeline { leap: None, summer_time: Some(summer_time), ..*timeline };
        let mut others: Vec<UtcMinute> =
            MINUTES.iter().flat_map(|&shift| [minute + shift, minute + -shift]).collect();
        others.extend(
            similar.of(timeline, minute).iter().map(|days| minute + days * MINUTES_PER_DAY),
        );
        if let Some(PhaseCode::Reversal { counter, .. }) = &station.description().phase_code {
            let count = (counter.count)(minute);
            others.extend((0..counter.bits).map(|bit| (counter.minute)(count ^ (1 << bit))));
        }
        all.extend(others.into_iter().map(|other| expects(&plain, other)));
        if station.description().zone.summer.is_some() {
            let other_zone = Timeline { summer_time: Some(!summer_time), ..plain };
            all.push(expects(&other_zone, minute + if summer_time { 60 } else { -60 }));
        }

        let at =
            |second: usize| all.iter().map(|rival| rival[second.min(rival.len() - 1)]).collect();
        let unkeyed = frame.slots().iter().map(|slot| slot.role == Role::Morse).collect();
        Self { alphabet, ordinary, rivals: (0..own.len()).map(at).collect(), own, unkeyed }
    }

    /// How many rivals there are, the shifts within a second included.
    pub fn width(&self) -> usize {
        self.rivals[0].len() + SHIFTS.len()
    }

    /// Whether a rival expects the very same frame, as one in another year does of a frame that
    /// has no year.
    pub fn is_twin(&self, rival: usize) -> bool {
        self.rivals.iter().zip(&self.own).all(|(rivals, own)| rivals.get(rival) == Some(own))
    }

    /// Appends how many nats one second gives the lock over each rival.
    pub fn gains(
        &self,
        second: usize,
        record: &Record,
        polarity: Polarity,
        scale: f32,
        gains: &mut Vec<f32>,
    ) {
        let mut known = [f32::NAN; 64];
        let mut log = |states: States| {
            let log = &mut known[usize::from(states)];
            if log.is_nan() {
                *log = record.evidence.of(self.alphabet.seen(states, polarity)).ln() * scale;
            }
            *log
        };
        let (own, heard) = (log(self.own[second]), f32::from(!self.unkeyed[second]));
        gains.extend(self.rivals[second].iter().map(|&states| (own - log(states)) * heard));
        gains.extend(record.alignment.map(|gain| gain * heard));
    }
}
