//! A text log as a table: its opening, from which the layout is worked out, and then its rows.

use std::collections::VecDeque;

use chrono::{DateTime, NaiveDateTime};

use super::rows::{Dialect, Lines};
use crate::capture::Start;
use crate::capture::input::Input;
use crate::error::{Error, Result};

/// The opening holds about a minute of any usual log.
const OPENING_LINES: usize = 8000;
const OPENING_BYTES: usize = 1 << 20;
/// A pipe may be live, so its opening ends once the last column has changed this often.
const PIPE_CHANGES: usize = 40;
const FEWEST_ROWS: usize = 4;
/// A line with more values than this is a run of samples, not a row.
const MOST_COLUMNS: usize = 65;

/// One column of the opening.
pub(super) struct Column {
    /// Its place in a row.
    pub index: usize,
    /// In lower case; empty if it has none.
    pub name: String,
    pub is_clock: bool,
    /// Its cells have units of their own, so its values are in seconds whatever its name says.
    pub in_seconds: bool,
    pub values: Vec<f64>,
}

pub(super) struct Table {
    lines: Lines,
    dialect: Dialect,
    opening: VecDeque<(u64, String)>,
    /// Each line holds many rows of one value.
    flowing: bool,
    flow: VecDeque<f64>,
    /// The number of the line that the last row came from.
    pub line: u64,
}

/// What the opening of a log shows.
pub(super) struct Opening {
    pub columns: Vec<Column>,
    /// From a comment such as sigrok's `; Samplerate: 1 kHz`.
    pub rate_hz: Option<f64>,
    /// The date and time in the first row.
    pub start: Option<Start>,
}

pub(super) fn not_a_log() -> Error {
    Error::new("it is text, but not a list of levels, edges or pulse widths")
        .try_this("write one level to a line, or rows of time and level")
}

/// The levels in a line such as `0001111000`.
fn packed_levels(line: &str) -> Option<impl Iterator<Item = f64>> {
    let line = line.trim();
    let is_packed = line.len() >= 20 && line.bytes().all(|b| matches!(b, b'0' | b'1'));
    is_packed.then(|| line.bytes().map(|b| f64::from(b - b'0')))
}

impl Table {
    pub fn open(input: Input) -> Result<(Self, Opening)> {
        let is_pipe = input.remaining().is_none();
        let mut lines = Lines::new(input)?;
        let (mut texts, mut numbers) = (Vec::<String>::new(), Vec::new());
        let (mut bytes, mut changes) = (0, 0);
        while texts.len() < OPENING_LINES && bytes < OPENING_BYTES && changes < PIPE_CHANGES {
            let Some(line) = lines.next()?.map(String::from) else { break };
            let last = |line: &str| line.trim_end().chars().next_back();
            changes +=
                usize::from(is_pipe && texts.last().is_some_and(|it| last(it) != last(&line)));
            bytes += line.len();
            texts.push(line);
            numbers.push(lines.number);
        }
        let dialect = Dialect::of(&texts);
        let mut rows: Vec<Vec<f64>> = vec![Vec::new(); texts.len()];
        rows.iter_mut().zip(&texts).for_each(|(row, text)| dialect.read(text, row));
        let is_run = |(row, text): (&Vec<f64>, &String)| {
            packed_levels(text).is_some()
                || row.iter().filter(|v| !v.is_nan()).count() > MOST_COLUMNS
        };
        let flowing = rows.iter().zip(&texts).rev().take(3).any(is_run);
        let mut table = Self {
            lines,
            dialect,
            opening: VecDeque::new(),
            flowing,
            flow: VecDeque::new(),
            line: 0,
        };
        let rate_hz = texts.iter().take(64).find_map(|line| stated_rate_hz(line));
        let (first, columns) = if flowing {
            texts.iter().for_each(|text| table.pour(text));
            let values = table.flow.iter().copied().take(OPENING_LINES).collect();
            (
                texts.len(),
                vec![Column {
                    index: 0,
                    name: String::new(),
                    is_clock: false,
                    in_seconds: false,
                    values,
                }],
            )
        } else {
            columns(dialect, &texts, &rows).ok_or_else(not_a_log)?
        };
        let start = texts.get(first).and_then(|line| start(line));
        table.opening = numbers.into_iter().zip(texts).skip(first).collect();
        Ok((table, Opening { columns, rate_hz, start }))
    }

    fn pour(&mut self, line: &str) {
        if let Some(levels) = packed_levels(line) {
            return self.flow.extend(levels);
        }
        let mut row = Vec::new();
        self.dialect.read(line, &mut row);
        self.flow.extend(row.into_iter().filter(|value| !value.is_nan()));
    }

    /// Replaces `row` with the next one, in which NaN stands for a cell that is no value.
    pub fn next(&mut self, row: &mut Vec<f64>) -> Result<bool> {
        if let Some((number, line)) = self.opening.pop_front() {
            self.line = number;
            self.dialect.read(&line, row);
            return Ok(true);
        }
        loop {
            if let Some(value) = self.flow.pop_front() {
                row.clear();
                row.push(value);
                return Ok(true);
            }
            let Some(line) = self.lines.next()? else { return Ok(false) };
            if !self.flowing {
                self.dialect.read(&line, row);
                self.line = self.lines.number;
                return Ok(true);
            }
            let line = line.into_owned();
            self.pour(&line);
        }
    }
}

/// The first row of data, and the columns that hold values.
fn columns(dialect: Dialect, texts: &[String], rows: &[Vec<f64>]) -> Option<(usize, Vec<Column>)> {
    // Which cells of a row hold values. Titles, headers and messages differ from data in that.
    let shape = |row: &Vec<f64>| {
        let cells = row.iter().take(MOST_COLUMNS).enumerate();
        cells.fold(0u128, |shape, (n, value)| shape | u128::from(!value.is_nan()) << n)
    };
    let mut shapes: Vec<u128> = rows.iter().map(shape).filter(|&shape| shape != 0).collect();
    shapes.sort_unstable();
    let usual = shapes.chunk_by(|a, b| a == b).max_by_key(|same| same.len())?[0];
    let fits = |row: &&Vec<f64>| shape(row) & usual == usual;
    // A title may hold a number too, but data comes in runs.
    let first = rows.windows(2).position(|pair| pair.iter().all(|row| fits(&row)))?;
    let data: Vec<&Vec<f64>> = rows[first..].iter().filter(fits).collect();
    let others = rows[first..].iter().filter(|row| !row.is_empty()).count() - data.len();
    if data.len() < FEWEST_ROWS || others > data.len() {
        return None;
    }
    let cells: Vec<&str> = dialect.cells(&texts[first]).collect();
    let headers: Vec<Vec<String>> = texts[first.saturating_sub(2)..first]
        .iter()
        .map(|line| header_names(dialect, line))
        .filter(|names| names.len() == cells.len())
        .collect();
    let column = |index: usize| {
        // A line may name its own values, as in `Cycle: 1000 Pulse: 100`.
        let label = index.checked_sub(1).filter(|&n| rows[first][n].is_nan()).map(|n| cells[n]);
        let above: Vec<&str> = headers.iter().map(|names| names[index].as_str()).collect();
        let name =
            if above.is_empty() { label.unwrap_or_default().into() } else { above.join(" ") };
        let values = data.iter().map(|row| row[index]).collect();
        let is_clock = cells[index].contains(':');
        let in_seconds = is_clock || cells[index].ends_with('s');
        Column { index, name: name.to_lowercase(), is_clock, in_seconds, values }
    };
    Some((first, (0..MOST_COLUMNS).filter(|n| usual >> n & 1 == 1).map(column).collect()))
}

/// The names in a header, which may be a comment, with each unit kept beside its name.
fn header_names(dialect: Dialect, line: &str) -> Vec<String> {
    let joined = line.replace(" [", "_").replace(" (", "_").replace(['[', ']'], "_");
    dialect.cells(joined.trim_start_matches(['#', '%', '/', ' '])).map(String::from).collect()
}

fn stated_rate_hz(line: &str) -> Option<f64> {
    let lower = line.to_ascii_lowercase().replace([' ', '_', '"'], "");
    let (_, value) = lower.split_once("samplerate")?;
    super::spelled_rate_hz(value.trim_matches([':', '=', ',', ';', '\t']))
}

fn start(line: &str) -> Option<Start> {
    let origin = "the log's first row";
    line.match_indices(['1', '2']).take(32).find_map(|(at, _)| {
        let text = line[at..].replacen(' ', "T", 1);
        if let Ok((zoned, _)) = DateTime::parse_and_remainder(&text, "%Y-%m-%dT%H:%M:%S%.f%#z") {
            return Some(Start::utc(zoned.to_utc(), origin));
        }
        let (clock, _) = NaiveDateTime::parse_and_remainder(&text, "%Y-%m-%dT%H:%M:%S%.f").ok()?;
        Some(Start { clock, zone_known: false, origin })
    })
}
