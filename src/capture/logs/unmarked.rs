//! Giving each row of a list of widths alone its second.
//!
//! Such a list shows no second that has no pulse or several, nor a pulse that was lost. So rows
//! are held until frames show where they belong. Without markers one valid frame does not: a
//! stretch of 59 bits that straddles two is valid once in a thousand.

use super::cadence::{Cadence, Place, Pulse};
use super::column::{quantile, share};
use super::steps::Steps;
use crate::station::UtcMinute;

const MOST_HELD: usize = 300;
/// A number above this is no width, but a baud rate or the like.
const LONGEST_S: f64 = 3.0;
/// How long after the first of a second's two pulses the other begins.
const DOUBLE_S: f64 = 0.2;
/// Up to this many rows may be lost or added without a doubt about how many frames went by.
const MOST_SLIPS: usize = 3;

/// Some held rows that look like a frame.
#[derive(Clone)]
struct Sighting {
    /// An index into the cadences.
    cadence: usize,
    places: Vec<Place>,
    /// How many rows are held, up to its end.
    end: usize,
    named: Option<UtcMinute>,
    mends: usize,
}

#[derive(Clone)]
pub(super) struct Unmarked {
    cadences: Vec<Cadence>,
    /// A pulse that is shorter than this is a glitch.
    least_s: f64,
    held_s: Vec<f64>,
    sightings: Vec<Sighting>,
    /// The frame that ended just before the held rows.
    anchor: Option<Sighting>,
}

impl Sighting {
    fn start(&self) -> usize {
        self.end - self.places.len()
    }

    /// Whether a later frame names the minute that the rows between the two lead to.
    fn leads_to(&self, later: &Self, cadence: &Cadence) -> bool {
        let Some((own, other)) = self.named.zip(later.named) else { return false };
        let frames = (later.end as f64 - self.end as f64) / cadence.places.len() as f64;
        let minutes = frames.round() * cadence.frame_s() as f64 / 60.0;
        self.cadence == later.cadence
            && self.end <= later.start()
            && ((other - own) as f64 - minutes).abs() < 1.0
    }
}

impl Unmarked {
    /// For a log that opens with these widths.
    pub fn new(widths_s: Vec<f64>) -> Self {
        // A logger that times out writes a width of 0 for each second without a pulse.
        let has_every_second = quantile(widths_s.clone(), 0.005) <= 0.0;
        Self {
            cadences: if has_every_second { Vec::new() } else { Cadence::all(&widths_s) },
            least_s: 0.4 * quantile(widths_s, 0.3).min(0.2),
            held_s: Vec::new(),
            sightings: Vec::new(),
            anchor: None,
        }
    }

    pub fn push(&mut self, width_s: f64, steps: &mut Steps) {
        if width_s > 0.0 && width_s < self.least_s || width_s > LONGEST_S {
            return;
        } else if self.cadences.is_empty() {
            return steps.pulse(width_s, 1.0);
        }
        self.held_s.push(width_s);
        for index in 0..self.cadences.len() {
            let Some(last) = self.sight(index) else { continue };
            let cadence = &self.cadences[index];
            let is_due = self.anchor.as_ref().is_some_and(|it| it.leads_to(&last, cadence));
            let leads = |it: &&Sighting| it.mends + last.mends == 0 && it.leads_to(&last, cadence);
            if cadence.is_self_evident() || is_due {
                return self.release(vec![last], steps);
            } else if let Some(first) = self.sightings.iter().find(leads) {
                return self.release(vec![first.clone(), last], steps);
            }
            self.sightings.push(last);
        }
        if self.held_s.len() > MOST_HELD && !self.settle_for_less(steps) {
            let rows = self.anchor.as_ref().map_or(60, |it| self.cadences[it.cadence].places.len());
            self.give_up(rows, steps);
        }
    }

    pub fn finish(&mut self, steps: &mut Steps) {
        self.settle_for_less(steps);
        self.give_up(self.held_s.len(), steps);
    }

    /// The frame of a cadence with which the held rows end.
    fn sight(&self, index: usize) -> Option<Sighting> {
        let (cadence, end) = (&self.cadences[index], self.held_s.len());
        let places = cadence.ending(&self.held_s)?;
        let (named, mends) = cadence.named(&self.held_s[end - places.len()..], &places).unzip();
        let mends = mends.or(cadence.is_self_evident().then_some(0))?;
        Some(Sighting { cadence: index, places, end, named, mends })
    }

    /// Goes by a lone valid frame, or else by two that follow on but for their parities.
    fn settle_for_less(&mut self, steps: &mut Steps) -> bool {
        let all = || self.sightings.iter().filter(|_| self.anchor.is_none());
        let is_lone = |one: &&Sighting| {
            // Twice a frame's rows must hold a whole one, so a lone valid stretch among them is that.
            let is_whole = self.held_s.len() >= 2 * one.places.len() || one.places[0].is_marker;
            let valid = all().filter(|it| it.mends == 0 && it.cadence == one.cadence);
            is_whole && one.mends == 0 && valid.count() == 1
        };
        let followers = |first: &Sighting| -> Vec<Sighting> {
            let follows = |it: &&Sighting| {
                first.leads_to(it, &self.cadences[it.cadence])
                    && (it.end - first.end).is_multiple_of(it.places.len())
            };
            [first.clone()].into_iter().chain(all().filter(follows).cloned()).collect()
        };
        let runs = all().map(followers).filter(|run| run.len() > 1);
        let run = runs.min_by_key(|run| (std::cmp::Reverse(run.len()), run[0].mends));
        let frames = run.or_else(|| all().find(is_lone).map(|one| vec![one.clone()]));
        frames.map(|frames| self.release(frames, steps)).is_some()
    }

    /// Plays the held rows up to the end of the last of some frames.
    fn release(&mut self, frames: Vec<Sighting>, steps: &mut Steps) {
        let mut played = 0;
        for frame in frames {
            let before_s = &self.held_s[played..frame.start().max(played)];
            match &self.anchor {
                Some(anchor) => bridge(&self.cadences[anchor.cadence], before_s, &frame, steps),
                None => lead_in(&self.cadences[frame.cadence], before_s, steps),
            }
            play(&self.held_s[frame.start()..frame.end], frame.places.iter().copied(), steps);
            played = frame.end;
            self.anchor = Some(Sighting { end: 0, ..frame });
        }
        self.forget(played);
    }

    /// Plays the first `count` rows, which no later frame places.
    fn give_up(&mut self, count: usize, steps: &mut Steps) {
        let rows_s = &self.held_s[..count];
        let has_markers = |it: &&Cadence| {
            let markers = share(self.held_s.iter().map(|&width_s| it.is_marker(width_s)));
            it.is_self_evident() && (0.05..0.2).contains(&markers)
        };
        if let Some(anchor) = &mut self.anchor {
            anchor.named = None;
            play_checked(&self.cadences[anchor.cadence], rows_s, 0, steps);
        } else if let Some(cadence) = self.cadences.iter().find(has_markers) {
            let first = (0..cadence.places.len()).min_by_key(|&it| misfits(cadence, rows_s, it));
            play_checked(cadence, rows_s, first.unwrap_or(0), steps);
        } else {
            rows_s.iter().for_each(|&width_s| steps.pulse(width_s, 1.0));
        }
        self.forget(count);
    }

    fn forget(&mut self, count: usize) {
        self.held_s.drain(..count);
        self.sightings.retain(|sighting| sighting.start() >= count);
        self.sightings.iter_mut().for_each(|sighting| sighting.end -= count);
    }
}

fn misfits(cadence: &Cadence, rows_s: &[f64], first: usize) -> usize {
    cadence.misfits(rows_s, cadence.places_from(first)).filter(|&misfits| misfits).count()
}

fn play(rows_s: &[f64], places: impl Iterator<Item = Place>, steps: &mut Steps) {
    for (&width_s, place) in rows_s.iter().zip(places) {
        let period_s = place.period_s as f64;
        match place.pulse {
            Pulse::Clear => steps.pulse(width_s, period_s),
            Pulse::Doubled => {
                steps.pulse(width_s, DOUBLE_S);
                steps.pulse(width_s, period_s - DOUBLE_S);
            }
            Pulse::Unplaced => steps.pulse(0.0, period_s),
        }
    }
}

fn note_miscount(steps: &mut Steps) {
    steps.note(
        "some frames have too many or too few pulses, and were left out; offset_s may be out by \
         whole seconds, so log the time of each pulse too",
    );
}

/// Plays rows from place `first` on. If a marker has strayed, rows were lost or added, and only
/// those between markers that are in place can be believed.
fn play_checked(cadence: &Cadence, rows_s: &[f64], first: usize, steps: &mut Steps) {
    let places = cadence.places_from(first);
    let mut rows: Vec<(Place, bool)> =
        places.clone().zip(cadence.misfits(rows_s, places)).collect();
    if rows.iter().any(|(place, misfits)| *misfits && !place.is_marker) {
        let runs = rows.split_mut(|(place, misfits)| place.is_marker && !misfits);
        let doubtful = runs.filter(|run| run.iter().any(|row| row.1));
        doubtful.flatten().for_each(|row| row.0.pulse = Pulse::Unplaced);
        note_miscount(steps);
    }
    play(rows_s, rows.into_iter().map(|row| row.0), steps);
}

/// Plays the rows before the first frame, for as long as their markers say that they lasted.
fn lead_in(cadence: &Cadence, rows_s: &[f64], steps: &mut Steps) {
    const OPENING_ROWS: usize = 20;
    let rows = cadence.places.len();
    let first = 2 * rows - rows_s.len() % rows;
    let opening_s = &rows_s[..rows_s.len().min(OPENING_ROWS)];
    let slips = (0..=MOST_SLIPS).flat_map(|count| [(count, 0), (0, count)]);
    let misfits =
        |&(lost, added): &(usize, usize)| misfits(cadence, opening_s, first + added - lost);
    // In noise some slip always fits best, so it must also put the markers in their places.
    let (lost, added) = slips
        .filter(|slip| cadence.is_self_evident() && slip.1 <= rows_s.len() && misfits(slip) <= 1)
        .min_by_key(misfits)
        .unwrap_or_default();
    steps.pulse(0.0, lost as f64);
    play_checked(cadence, &rows_s[added..], first + added, steps);
}

/// Plays the rows between two frames, or silence in their place if their count is off.
fn bridge(cadence: &Cadence, rows_s: &[f64], next: &Sighting, steps: &mut Steps) {
    let rows = cadence.places.len();
    if rows_s.len().is_multiple_of(rows) {
        return play_checked(cadence, rows_s, 0, steps);
    }
    let frames = (rows_s.len() + rows / 2) / rows;
    let frames = frames.max((rows_s.len() > MOST_SLIPS).into());
    let on_air = next.named.map(|named| cadence.station.on_air(named));
    let opens_month = on_air.is_some_and(|it| (it + -1).next_month() == it);
    let has_leap = opens_month && rows_s.len() % rows == 1;
    steps.pulse(0.0, (frames * cadence.frame_s() + usize::from(has_leap)) as f64);
    if !has_leap {
        note_miscount(steps);
    }
}
