//! What the symbols on each side of a seam say about a gap of whole seconds.
//!
//! The seconds are counted from one that has a date, as if there were no gap. Each side's symbols
//! then vote between that time and its rivals: the earlier times, or the later ones, that a gap
//! would give. A side that is shorter than a frame may lack the bits in which a rival differs.

use std::collections::HashMap;

use super::heard::Heard;
use crate::receive::{Basis, Second};
use crate::station::{Role, Station, UtcMinute};

/// The lead that settles which of two times was sent. A vote is one nat, so this is 1,000 to 1.
pub(super) const DECISIVE_VOTES: i32 = 7;
const DAY_S: i64 = 86_400;

/// A symbol's weight: the log odds that it was read correctly, up to a decisive lead.
///
/// Two symbols that differ by the energy `E` are confused with the probability `Q(sqrt(E / 2 N0))`,
/// whose log odds are at least `E / 4 N0`, and about one nat more.
fn votes(second: &Second) -> i32 {
    /// `E / C` for the closest symbols, those of DCF77: a dip of 85 % for 0.1 s.
    const DIFFERENCE_S: f64 = 0.85 * 0.85 * 0.1;
    // A module's level has no C/N0, and is taken as it is.
    let cn0_hz = second.cn0_dbhz.map_or(f64::INFINITY, |dbhz| 10_f64.powf(dbhz / 10.0));
    ((1.0 + cn0_hz * DIFFERENCE_S / 4.0) as i32).min(DECISIVE_VOTES)
}

/// The gaps that are tried: each second of a minute, each minute of a day, each day of a month.
fn gaps_s() -> impl Iterator<Item = i64> {
    (1..60).chain((60..DAY_S).step_by(60)).chain((1..=31).map(|days| days * DAY_S))
}

/// What the symbols on one side of a seam say.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Side {
    /// The votes by which the time without a gap leads its best rival. Negative if it loses.
    pub lead: i32,
    /// The votes of the symbols that are not those sent at the time without a gap.
    pub misfit: i32,
}

/// A symbol, at its Unix time if there is no gap.
struct Vote {
    unix_s: i64,
    symbol: char,
    weight: i32,
}

/// The symbols that a station sends, for each minute that has been asked for.
struct Broadcast {
    station: Station,
    /// `None` stands for a symbol that does not follow from the time.
    minutes: HashMap<i64, [Option<char>; 60]>,
}

impl Broadcast {
    fn minute(&mut self, minute: i64) -> &[Option<char>; 60] {
        self.minutes.entry(minute).or_insert_with(|| {
            let frame = self.station.frame(UtcMinute(minute), &Default::default());
            let shapes = self.station.description().shapes;
            std::array::from_fn(|second| {
                let slot = frame.slots().get(second)?;
                let is_free = matches!(slot.role, Role::Free(_) | Role::Morse);
                (!is_free).then(|| shapes[usize::from(slot.symbol)].name)
            })
        })
    }

    /// The votes against some symbols having been sent `shift_s` later than their time.
    fn misfit(&mut self, votes: &[Vote], shift_s: i64) -> i32 {
        let minute_of = |vote: &Vote| (vote.unix_s + shift_s).div_euclid(60);
        let mut misfit = 0;
        for group in votes.chunk_by(|a, b| minute_of(a) == minute_of(b)) {
            let sent = self.minute(minute_of(&group[0]));
            for vote in group {
                let symbol = sent[(vote.unix_s + shift_s).rem_euclid(60) as usize];
                if symbol.is_some_and(|symbol| symbol != vote.symbol) {
                    misfit += vote.weight;
                }
            }
        }
        misfit
    }

    /// What a side says each time that it grows by one of `parts`. `sign` is that of its rivals' shifts.
    fn tally<'a>(&mut self, parts: impl Iterator<Item = &'a [Vote]>, sign: i64) -> Vec<Side> {
        let mut rivals: Vec<(i64, i32)> = gaps_s().map(|gap_s| (sign * gap_s, 0)).collect();
        let mut misfit = 0;
        let side = |part| {
            misfit += self.misfit(part, 0);
            let mut least = i32::MAX;
            for (shift_s, rival_misfit) in &mut rivals {
                *rival_misfit += self.misfit(part, *shift_s);
                least = least.min(*rival_misfit);
            }
            Side { lead: least - misfit, misfit }
        };
        parts.map(side).collect()
    }
}

/// The station, and a vote for each second. `None` if no second has a date.
fn count_seconds(seconds: &[Second]) -> Option<(Station, Vec<Vote>)> {
    let is_confirmed = |it: &Second| it.utc.is_some() && it.basis == Some(Basis::Confirmed);
    let known = seconds.iter().position(is_confirmed);
    let known = known.or_else(|| seconds.iter().position(|second| second.utc.is_some()))?;
    let mut all: Vec<Vote> = Vec::new();
    let (mut count, mut last_s) = (0, seconds[0].tracked_offset_s);
    for second in seconds {
        // Unix time does not count a leap second.
        let is_leap = second.index == Some(60);
        count += (second.tracked_offset_s - last_s).round() as i64 - i64::from(is_leap);
        last_s = second.tracked_offset_s;
        let weight = if is_leap { 0 } else { votes(second) };
        all.push(Vote { unix_s: count, symbol: second.symbol, weight });
    }
    let origin_s = seconds[known].utc?.timestamp() - all[known].unix_s;
    all.iter_mut().for_each(|vote| vote.unix_s += origin_s);
    Some((seconds[known].station, all))
}

/// For each seam, what all the symbols before it say, and all those after it.
pub(super) fn sides(heard: &Heard, seams_s: &[f64]) -> Option<Vec<[Side; 2]>> {
    let (station, votes) = count_seconds(&heard.seconds)?;
    let mut broadcast = Broadcast { station, minutes: HashMap::new() };
    let ends = seams_s.iter().map(|&at_s| heard.sides(at_s).0.len());
    let ends: Vec<usize> = [0].into_iter().chain(ends).collect();
    let before = broadcast.tally(ends.windows(2).map(|it| &votes[it[0]..it[1]]), -1);
    let starts = seams_s.iter().map(|&at_s| votes.len() - heard.sides(at_s).1.len());
    let starts: Vec<usize> = starts.chain([votes.len()]).collect();
    let after = broadcast.tally(starts.windows(2).rev().map(|it| &votes[it[0]..it[1]]), 1);
    Some(before.into_iter().zip(after.into_iter().rev()).map(<[Side; 2]>::from).collect())
}
