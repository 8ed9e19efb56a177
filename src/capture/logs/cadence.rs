//! How a station's frame falls into the rows of a list of widths, which has a row for each pulse
//! and not for each second.

use std::ops::Range;

use super::parity;
use crate::station::{Refusal, Role, Slot, Station, UtcMinute};

/// No call sign has more pulses than this.
const MOST_MORSE: usize = 32;

/// What is known of a row's pulse.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Pulse {
    /// It is the only one of its second.
    Clear,
    /// It is played twice, in a second that no valid frame doubles alone. The widths do not show
    /// which seconds had two pulses, and this keeps a receiver from reporting a guess.
    Doubled,
    Unplaced,
}

/// One row of a frame.
#[derive(Clone, Copy)]
pub(super) struct Place {
    /// The seconds from this pulse's to the next one's.
    pub period_s: usize,
    pub pulse: Pulse,
    pub is_marker: bool,
}

#[derive(Clone)]
pub(super) struct Cadence {
    pub station: Station,
    pub places: Vec<Place>,
    /// Each symbol, and the width of its first pulse in this log.
    widths_s: Vec<(char, f64)>,
    /// A second without a pulse opens the frame.
    opens_unmarked: bool,
    /// The seconds that a call sign takes.
    morse: Option<Range<usize>>,
}

/// The places of `rows` pulses that share some seconds, in a way that their widths do not show.
fn crowded(rows: usize, period_s: usize) -> impl Iterator<Item = Place> {
    let period_s = move |row: usize| if row == rows { period_s } else { 0 };
    (1..=rows).map(move |row| Place {
        period_s: period_s(row),
        pulse: Pulse::Unplaced,
        is_marker: false,
    })
}

/// The width of each symbol, by the stretch that suits a log's widths best.
fn symbol_widths_s(station: Station, logged_s: &[f64]) -> Vec<(char, f64)> {
    let sent = station.description().shapes.iter().filter_map(|shape| {
        let &(from_ms, to_ms) = shape.low_ms.first()?;
        Some((shape.name, f64::from(if from_ms == 0 { to_ms } else { from_ms }) / 1e3))
    });
    let sent: Vec<(char, f64)> = sent.collect();
    let miss_s = |width_s: f64| sent.iter().map(|it| (it.1 - width_s).abs()).fold(0.05, f64::min);
    let judged = |stretch_s: f64| {
        let misses_s: f64 = logged_s.iter().take(300).map(|it| miss_s(it - stretch_s)).sum();
        // Of two stretches that fit alike, the smaller is likelier.
        (misses_s + stretch_s.abs(), stretch_s)
    };
    let stretches = (-8..=12).map(|n| judged(0.01 * f64::from(n)));
    let stretch_s = stretches.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(0.0, |it| it.1);
    sent.into_iter().map(|(name, width_s)| (name, width_s + stretch_s)).collect()
}

impl Cadence {
    /// Every cadence of every station, for a log that opens with these widths.
    pub fn all(logged_s: &[f64]) -> Vec<Self> {
        let stations = Station::all().filter(|station| station.keys_amplitude());
        stations.flat_map(|station| Self::of(station, logged_s)).collect()
    }

    /// One for each number of seconds that may have a second pulse, as MSF's DUT1 gives them.
    fn of(station: Station, logged_s: &[f64]) -> Vec<Self> {
        let description = station.description();
        let [frame, special] = [0, 15].map(|it| station.frame(UtcMinute(it), &Default::default()));
        let slots = &frame.slots()[..60 / description.blocks];
        let pulses = |symbol: u8| description.shapes[usize::from(symbol)].low_ms.len();
        let may_double =
            |slot: &Slot| matches!(slot.role, Role::Free(mask) if pulses(slot.symbol ^ mask) > 1);
        let is_morse = |slot: &Slot| slot.role == Role::Morse;
        let morse = special.slots().iter().position(is_morse);
        let morse = morse.zip(special.slots().iter().rposition(is_morse)).map(|(a, b)| a..b + 1);
        let widths_s = symbol_widths_s(station, logged_s);
        let opens_unmarked = pulses(slots[0].symbol) == 0;
        let cadence = |doubles: usize| {
            let mut loose = 0;
            let mut places: Vec<Place> = Vec::new();
            for slot in slots.iter().cycle().skip(opens_unmarked.into()).take(slots.len()) {
                let is_marker = usize::from(slot.symbol) + 1 == description.shapes.len();
                if pulses(slot.symbol) == 0 {
                    places.last_mut().into_iter().for_each(|place| place.period_s += 1);
                } else if doubles > 0 && may_double(slot) {
                    loose += 1;
                    places.extend(crowded(usize::from(loose <= doubles), 0));
                    let pulse = if loose == 2 { Pulse::Doubled } else { Pulse::Clear };
                    places.push(Place { period_s: 1, pulse, is_marker });
                } else {
                    places.push(Place { period_s: 1, pulse: Pulse::Clear, is_marker });
                }
            }
            Self {
                station,
                places,
                widths_s: widths_s.clone(),
                opens_unmarked,
                morse: morse.clone(),
            }
        };
        // Half of such seconds are for each sign.
        (0..=slots.iter().filter(|slot| may_double(slot)).count() / 2).map(cadence).collect()
    }

    pub fn frame_s(&self) -> usize {
        60 / self.station.description().blocks
    }

    /// Whether its markers alone show where a frame lies, and that no row is lost or added.
    pub fn is_self_evident(&self) -> bool {
        self.places.iter().filter(|place| place.is_marker).count() > 2
    }

    fn symbol(&self, width_s: f64) -> char {
        let miss_s = |symbol: &&(char, f64)| (symbol.1 - width_s).abs();
        self.widths_s.iter().min_by(|a, b| miss_s(a).total_cmp(&miss_s(b))).map_or('?', |it| it.0)
    }

    pub fn is_marker(&self, width_s: f64) -> bool {
        self.station.description().shapes.last().is_some_and(|it| it.name == self.symbol(width_s))
    }

    /// The places from row `first` of a frame on, without end.
    pub fn places_from(&self, first: usize) -> impl Iterator<Item = Place> + Clone {
        self.places.iter().copied().cycle().skip(first % self.places.len())
    }

    /// For each row, whether it is a marker where none is due, or the reverse.
    pub fn misfits(
        &self,
        rows_s: &[f64],
        places: impl Iterator<Item = Place>,
    ) -> impl Iterator<Item = bool> {
        let misfits = |(&width_s, place): (&f64, Place)| {
            place.pulse == Pulse::Clear && place.is_marker != self.is_marker(width_s)
        };
        rows_s.iter().zip(places).map(misfits)
    }

    /// The places of a frame with which these rows end, if its markers are where they belong.
    pub fn ending(&self, rows_s: &[f64]) -> Option<Vec<Place>> {
        let last = |places: &[Place]| rows_s.get(rows_s.len().checked_sub(places.len())?..);
        let fits = |places: &[Place]| {
            last(places).is_some_and(|it| !self.misfits(it, places.iter().copied()).any(|it| it))
        };
        if fits(&self.places) {
            return Some(self.places.clone());
        }
        let morse = self.morse.clone().filter(|morse| fits(&self.places[morse.end..]))?;
        let with_call_sign = |rows: usize| {
            let mut places = self.places.clone();
            places.splice(morse.clone(), crowded(rows, morse.len()));
            places
        };
        (1..=MOST_MORSE).map(with_call_sign).filter(|places| fits(places)).find(|places| {
            let text = self.text(last(places).unwrap_or_default(), places);
            self.station.decode(&text, None) == Err(Refusal::NoYear)
        })
    }

    fn text(&self, rows_s: &[f64], places: &[Place]) -> String {
        let mut text = String::from(if self.opens_unmarked { "-" } else { "" });
        for (&width_s, place) in rows_s.iter().zip(places) {
            let own = if place.pulse == Pulse::Clear { self.symbol(width_s) } else { '?' };
            text.extend([own].into_iter().chain(std::iter::repeat('?')).take(place.period_s));
        }
        text.truncate(self.frame_s());
        text
    }

    /// The minute that a frame's rows name, and how many of its parities had to be mended first.
    pub fn named(&self, rows_s: &[f64], places: &[Place]) -> Option<(UtcMinute, usize)> {
        parity::mended(self.station, &self.text(rows_s, places))
    }
}
