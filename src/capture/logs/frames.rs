//! Logs with a frame of symbols on each line, played back as the signal that they stand for.

use std::f64::consts::TAU;

use super::column::share;
use super::rows::Line;
use super::sequence::{Logged, Sequence};
use super::spread::{self, Halves};
use super::steps::Steps;
use super::{RATE_HZ, logic};
use crate::station::{Refusal, Role, Station, UtcMinute};

/// Lines that are looked at to tell the station.
const MOST_LINES: usize = 200;
/// A damaged frame keeps more than this [`likeness`], and a heading does not.
const DAMAGED_LIKENESS: f64 = 0.8;
/// The carrier for a station that keys only its phase: a quarter of the rate of the samples.
pub(super) const TONE_HZ: f64 = RATE_HZ / 4.0;

fn is_symbol(c: char) -> bool {
    "01234MmPp_?-xX*#".contains(c)
}

/// Each run of a line's words that has about a frame's symbols, the longest first.
fn stretches(line: &str) -> Vec<String> {
    let words = line.split(|c: char| c.is_whitespace() || ",;|\"':[]".contains(c));
    let words: Vec<&str> = words.filter(|word| !word.is_empty()).take(128).collect();
    let mut all = Vec::new();
    for first in 0..words.len() {
        let mut text = String::new();
        for word in words[first..].iter().take_while(|word| word.chars().all(is_symbol)) {
            text += word;
            match text.len() {
                20 | 58..=61 => all.push(text.clone()),
                62.. => break,
                _ => {}
            }
        }
    }
    all.sort_by_key(|text| text.len().abs_diff(60));
    all
}

/// The station's own name for a symbol, if it can be one of its.
fn meant(station: Station, symbol: char) -> Option<char> {
    let shapes = station.description().shapes;
    match symbol {
        _ if shapes.iter().any(|shape| shape.name == symbol) => Some(symbol),
        // The symbol that is no digit is a marker, or a second with no pulse.
        'M' | 'm' | 'P' | 'p' | '2' | '#' => Some(shapes.last()?.name),
        '3' | '4' => None,
        _ => Some('?'),
    }
}

/// Some symbols as the station's codec spells them, if they can be a frame or a block of its.
fn spelled(station: Station, stretch: &str) -> Option<String> {
    let description = station.description();
    let mut text: String = stretch.chars().map(|c| meant(station, c)).collect::<Option<_>>()?;
    if text.len() == 20 {
        return (description.blocks == 3).then_some(text);
    }
    if station.frame(UtcMinute(0), &Default::default()).text().ends_with('-') {
        // A logger leaves out the last second, which has no pulse, or writes a bit for it.
        let longer = format!("{text}-");
        let is_leap = |text: &str| {
            station.decode(text, None).is_ok_and(|it| it.notices.leap_second == Some(true))
        };
        if text.len() == 60 && is_leap(&longer) {
            return Some(longer);
        }
        text.truncate(59.max(text.len() - 1));
        text = format!("{text:?<59}-");
    }
    (text.len() >= 59).then_some(text)
}

/// A line's frame, and whether it is valid.
fn frame(station: Station, line: &str) -> Option<(String, bool)> {
    // A year must stand in for the one that a call sign displaces; any will do.
    let judged = |text: String| {
        let is_valid = station.decode(&text, Some(2000)).is_ok();
        (text, is_valid)
    };
    let all = stretches(line).into_iter().filter_map(|it| spelled(station, &it)).map(judged);
    all.min_by_key(|(_, is_valid)| !is_valid)
}

/// A row of levels changes twice, and a frame about twenty times.
fn varies_like_a_frame(text: &str) -> bool {
    (10..45).contains(&text.as_bytes().chunk_by(|a, b| a == b).count())
}

/// The share of a station's fixed symbols that a frame has, counting each kind of symbol alike.
fn likeness(station: Station, text: &str) -> f64 {
    let due = station.frame(UtcMinute(0), &Default::default());
    let names = due.text();
    let fixed =
        || names.chars().zip(text.chars()).zip(due.slots()).filter(|it| it.1.role == Role::Fixed);
    let kinds =
        station.description().shapes.iter().filter(|shape| fixed().any(|it| it.0.0 == shape.name));
    let shares: Vec<f64> = kinds
        .map(|shape| share(fixed().filter(|it| it.0.0 == shape.name).map(|it| it.0.0 == it.0.1)))
        .collect();
    // A station with few fixed symbols fits anything more easily.
    shares.iter().sum::<f64>() / shares.len().max(1) as f64 - 0.3 / fixed().count().max(1) as f64
}

/// The station that sent some lines which have the layout of `station`'s frames.
///
/// ALS162's frame is DCF77's from second 15 on. Before that DCF77 sends encrypted weather data,
/// where ALS162 has six zeros and a 4-bit count of the ones in the time. So nearly every frame of
/// ALS162 is valid for DCF77, but only one in 1,024 of DCF77's is valid for ALS162.
fn sender(station: Station, lines: &[String]) -> Station {
    let valid = |station: Station| {
        let frames = lines.iter().filter_map(move |line| frame(station, line));
        frames.filter(|(_, is_valid)| *is_valid).map(|(symbols, _)| symbols)
    };
    // Symbols that were not heard break no rule, and so are no evidence.
    let is_evidence = |symbols: &String| !symbols[..15].contains('?');
    let has_most = |other: &Station| {
        2 * valid(*other).filter(is_evidence).count() > valid(station).filter(is_evidence).count()
    };
    Station::all().filter(|other| !other.keys_amplitude()).find(has_most).unwrap_or(station)
}

/// Plays a second of a station that keys its amplitude. A symbol that was not heard lies halfway
/// between a 0 and a 1.
fn play_level(station: Station, symbol: char, steps: &mut Steps) {
    let shapes = station.description().shapes;
    let own = shapes.iter().find(|shape| shape.name == symbol);
    let meant = own.map_or(&shapes[..2], std::slice::from_ref);
    for tenth in 0..10 {
        let ms = 100.0 * f64::from(tenth) + 50.0;
        steps.hold(logic(share(meant.iter().map(|shape| shape.is_low(ms)))), 0.1);
    }
}

/// Plays a second of a station that keys its phase. It ends with the start of the `next` symbol,
/// which begins before its own second does.
fn play_tone(station: Station, [symbol, next]: [char; 2], steps: &mut Steps) {
    let shapes = station.description().shapes;
    let phase_rad = |symbol: char, ms: f64| match shapes.iter().find(|it| it.name == symbol) {
        Some(shape) => shape.phase_rad(ms),
        None => (shapes[0].phase_rad(ms) + shapes[1].phase_rad(ms)) / 2.0,
    };
    for sample in 0..RATE_HZ as u32 {
        let time_s = f64::from(sample) / RATE_HZ;
        let keyed_rad = phase_rad(symbol, 1e3 * time_s) + phase_rad(next, 1e3 * (time_s - 1.0));
        steps.sample(0.5 * (TAU * TONE_HZ * time_s + keyed_rad).cos());
    }
}

#[derive(Clone)]
pub(super) struct Frames {
    pub station: Station,
    /// Some of the opening's frames are valid.
    pub is_borne_out: bool,
    has_begun: bool,
    halves: Halves,
    /// In a log of numbered symbols, the number of second 0, and the second that is due.
    numbering: Option<(usize, Option<usize>)>,
    /// In such a log, the line on which the present frame began, and its symbols so far.
    gathered: Option<(u64, String)>,
    sequence: Sequence,
}

impl Frames {
    pub fn of(lines: &[Line]) -> Option<Self> {
        let lines: Vec<&str> = lines.iter().take(MOST_LINES).map(|it| it.text.as_str()).collect();
        let (numbered, first) = spread::numbered_frames(&lines).unzip();
        let mut halves = Halves::default();
        let mut lines =
            numbered.unwrap_or_else(|| lines.iter().filter_map(|it| halves.joined(it)).collect());
        lines.retain(|line| !stretches(line).is_empty());
        let judged = |station: Station| {
            let frames: Vec<_> = lines.iter().filter_map(|line| frame(station, line)).collect();
            let whole = || frames.iter().map(|it| &it.0).filter(|text| text.len() > 20);
            let valid = frames.iter().filter(|it| it.1).count();
            let are_frames = 4 * valid > frames.len()
                || share(whole().map(|text| varies_like_a_frame(text))) > 0.9;
            let likeness = whole().map(|text| likeness(station, text)).sum::<f64>();
            // Some of another station's frames may be valid by chance, but the rest give it away.
            let is_alien = |text: &String| {
                matches!(station.decode(text, None), Err(Refusal::Dut1 | Refusal::FixedBit(_)))
            };
            let counted = if share(whole().map(is_alien)) < 0.25 { valid } else { 0 };
            are_frames.then_some((station, counted, likeness, valid))
        };
        let all = Station::all().filter(|station| station.keys_amplitude()).filter_map(judged);
        let (station, _, _, valid) = all.max_by(|a, b| a.1.cmp(&b.1).then(a.2.total_cmp(&b.2)))?;
        let station = sender(station, &lines);
        Some(Self {
            station,
            is_borne_out: valid > 0,
            has_begun: false,
            halves: Halves::default(),
            numbering: first.map(|first| (first, None)),
            gathered: None,
            sequence: Sequence::new(station),
        })
    }

    pub fn read(&mut self, line: u64, text: &str, steps: &mut Steps) {
        if let Some((first, due)) = self.numbering {
            return match spread::numbered(text).filter(|row| row.0 >= first) {
                Some((number, symbol)) => {
                    self.gather(line, number - first, symbol, due, steps);
                    self.numbering = Some((first, Some(number - first + 1)));
                }
                None if self.has_begun => steps.pass_over(line),
                None => {}
            };
        }
        let Some(text) = self.halves.joined(text) else { return };
        let is_data = |(symbols, is_valid): &(String, bool)| {
            // A ruler or a legend above the frames may be made of the same characters.
            let is_in_place = self.has_begun
                || !self.is_borne_out
                || varies_like_a_frame(symbols)
                    && likeness(self.station, symbols) > DAMAGED_LIKENESS;
            *is_valid || is_in_place && symbols.contains('1')
        };
        match frame(self.station, &text).filter(is_data) {
            Some((symbols, _)) => self.push(line, symbols, steps),
            None if self.has_begun => steps.pass_over(line),
            None => {}
        }
    }

    pub fn finish(&mut self, steps: &mut Steps) {
        self.push_gathered(steps);
        for frame in self.sequence.finish() {
            self.play(&frame, steps);
        }
    }

    /// Adds a numbered second to its frame, after those from the `due` one that the log left out.
    fn gather(
        &mut self,
        line: u64,
        second: usize,
        symbol: char,
        due: Option<usize>,
        steps: &mut Steps,
    ) {
        let usual = self.station.frame(UtcMinute(0), &Default::default()).text();
        let is_unmarked = |second: usize| usual.as_bytes()[second % 60] == b'-';
        let left_out = |second: usize| if is_unmarked(second) { '-' } else { '?' };
        let mut due = due.unwrap_or(second);
        if let Some((_, symbols)) = self.gathered.as_mut().filter(|_| second < due) {
            symbols.extend((due..60).map(left_out));
            self.push_gathered(steps);
            due = 0;
        }
        let symbol = if is_unmarked(second) { Some('-') } else { meant(self.station, symbol) };
        let (_, symbols) = self.gathered.get_or_insert((line, String::new()));
        symbols.extend((due..second).map(left_out).chain([symbol.unwrap_or('?')]));
        self.has_begun = true;
    }

    fn push_gathered(&mut self, steps: &mut Steps) {
        if let Some((line, symbols)) = self.gathered.take() {
            self.push(line, symbols, steps);
        }
    }

    fn push(&mut self, line: u64, symbols: String, steps: &mut Steps) {
        self.has_begun = true;
        for frame in self.sequence.push(line, symbols) {
            self.play(&frame, steps);
        }
    }

    fn play(&self, frame: &Logged, steps: &mut Steps) {
        if frame.follows_gap {
            steps.jumps(frame.line);
        } else if frame.is_contradicted {
            steps.note(
                "some valid frames name a time that their neighbours contradict, and count as damaged",
            );
        }
        // Every frame of ALS162 opens with a 0.
        let following = frame.symbols.chars().skip(1).chain(['0']);
        for (symbol, next) in frame.symbols.chars().zip(following) {
            if self.station.keys_amplitude() {
                play_level(self.station, symbol, steps);
            } else {
                play_tone(self.station, [symbol, next], steps);
            }
        }
    }
}
