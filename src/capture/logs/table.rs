//! The opening of a text log as a table of numbers, in each way that its lines can be divided.

use chrono::{DateTime, NaiveDateTime};

use super::column::{Column, share};
use super::prose::Prose;
use super::rows::{Dialect, Line};
use crate::capture::Start;

const FEWEST_ROWS: usize = 4;
/// A line with more values than this is a run of samples, not a row.
pub(super) const MOST_COLUMNS: usize = 65;
/// No more values than this are looked at in a column.
const MOST_ROWS: usize = 8000;

/// Turns lines into rows of values, in which NaN stands for a cell that is none.
#[derive(Clone)]
pub(super) enum Parser {
    /// Cells in fixed places, from this line on.
    Cells {
        dialect: Dialect,
        from_line: u64,
        /// The words of the usual row, with their places. A line with none of them is chatter.
        labels: Vec<(usize, String)>,
    },
    /// Each line holds many rows of one value, from this line on.
    Flow {
        dialect: Dialect,
        from_line: u64,
    },
    Prose(Prose),
}

/// What a line held.
pub(super) enum Parsed {
    Row,
    /// Each value is a row.
    Run,
    /// A header, a comment, or the first half of a row.
    Nothing,
    Chatter,
}

impl Parser {
    pub fn read(&mut self, number: u64, text: &str, row: &mut Vec<f64>) -> Parsed {
        match self {
            Self::Cells { from_line, .. } | Self::Flow { from_line, .. } if number < *from_line => {
                Parsed::Nothing
            }
            Self::Cells { dialect, labels, .. } => {
                dialect.read(text, row);
                match row.len() {
                    0 => Parsed::Nothing,
                    _ if is_labelled(*dialect, text, labels) => Parsed::Row,
                    _ => Parsed::Chatter,
                }
            }
            Self::Flow { dialect, .. } => {
                dialect.read(text, row);
                let cells = row.len();
                row.retain(|value| !value.is_nan());
                if cells > 0 && 4 * row.len() < 3 * cells { Parsed::Chatter } else { Parsed::Run }
            }
            Self::Prose(prose) => match prose.read(text, row) {
                Some(true) => Parsed::Row,
                Some(false) => Parsed::Nothing,
                None => Parsed::Chatter,
            },
        }
    }
}

pub(super) struct Table {
    pub parser: Parser,
    pub columns: Vec<Column>,
    /// The date and time in the first row.
    pub start: Option<Start>,
    /// The line of the first row, if a damaged one comes before it.
    pub resumes_at: Option<u64>,
    /// A cell that is no number has digits, and differs among the rows.
    pub has_tags: bool,
}

impl Table {
    fn new(parser: Parser, columns: Vec<Column>, start: Option<Start>) -> Self {
        Self { parser, columns, start, resumes_at: None, has_tags: false }
    }

    /// The lines as a spreadsheet would divide them. Lines of over `most` values are runs.
    pub fn of_cells(lines: &[Line], most: usize) -> Option<Self> {
        let texts: Vec<&str> = lines.iter().map(|line| line.text.as_str()).collect();
        let dialect = Dialect::of(&texts);
        let mut rows: Vec<Vec<f64>> = vec![Vec::new(); texts.len()];
        rows.iter_mut().zip(&texts).for_each(|(row, text)| dialect.read(text, row));
        let is_run = |row: &Vec<f64>| row.iter().filter(|value| !value.is_nan()).count() > most;
        if rows.iter().rev().take(3).any(is_run) {
            let first = rows.iter().position(is_run)?;
            let values = rows[first..].iter().flatten().copied().filter(|value| !value.is_nan());
            let values = values.take(MOST_ROWS).collect();
            let column = Column {
                index: 0,
                name: String::new(),
                is_clock: false,
                in_seconds: false,
                values,
            };
            let parser = Parser::Flow { dialect, from_line: lines[first].number };
            return Some(Self::new(parser, vec![column], None));
        }
        let labels = labels(dialect, &texts, &rows);
        let mut data = rows.clone();
        let chatter = data.iter_mut().zip(&texts).filter(|it| !is_labelled(dialect, it.1, &labels));
        chatter.for_each(|(row, _)| row.fill(f64::NAN));
        let (first, columns) = columns(dialect, &texts, &data)?;
        let from_line = lines[first].number;
        let is_damaged = |n: usize| {
            // A title may hold a number too, but not in a row's cells, nor where a row has its clock.
            let is_alike = |it: &Column| {
                data[n].get(it.index).is_some_and(|value| !value.is_nan())
                    && (data[n].len() == data[first].len()
                        || it.is_clock && (data[n][it.index] - it.values[0]).abs() < 2.0)
            };
            columns.iter().any(is_alike)
        };
        Some(Self {
            resumes_at: (first.saturating_sub(2)..first).any(is_damaged).then_some(from_line),
            has_tags: has_tags(dialect, &texts[first..], &rows[first]),
            ..Self::new(Parser::Cells { dialect, from_line, labels }, columns, start(texts[first]))
        })
    }

    /// A table for each kind of line that recurs among others.
    pub fn of_prose(lines: &[Line]) -> Vec<Self> {
        let table = |(prose, mut columns): (Prose, Vec<Column>)| {
            let (mut reader, mut row, mut first) = (prose.clone(), Vec::new(), None);
            for line in lines {
                if reader.read(&line.text, &mut row) == Some(true) {
                    first.get_or_insert(line);
                    columns.iter_mut().zip(&row).for_each(|(it, value)| it.values.push(*value));
                }
            }
            let (parser, start) = (Parser::Prose(prose), start(&first?.text));
            (columns[0].values.len() >= FEWEST_ROWS).then(|| Self::new(parser, columns, start))
        };
        Prose::all(lines).into_iter().filter_map(table).collect()
    }
}

/// The words that nearly all rows have alike, if there are several. One alone, or one that fewer
/// rows have, may name a pulse's kind.
fn labels(dialect: Dialect, texts: &[&str], rows: &[Vec<f64>]) -> Vec<(usize, String)> {
    let words = |(text, row): (&&str, &Vec<f64>)| -> Vec<(usize, String)> {
        let cells = dialect.cells(text).enumerate().zip(row);
        let words =
            cells.filter(|(cell, value)| value.is_nan() && cell.1.contains(char::is_alphabetic));
        words.map(|((index, cell), _)| (index, cell.into())).collect()
    };
    let has_values = |it: &(&&str, &Vec<f64>)| it.1.iter().any(|value| !value.is_nan());
    let mut all: Vec<_> = texts.iter().zip(rows).filter(has_values).map(words).collect();
    all.sort_unstable();
    let usual = all.chunk_by(|a, b| a == b).find(|same| 100 * same.len() > 85 * all.len());
    usual.map(|same| same[0].clone()).filter(|words| words.len() > 1).unwrap_or_default()
}

fn is_labelled(dialect: Dialect, text: &str, labels: &[(usize, String)]) -> bool {
    labels.is_empty() || labels.iter().any(|(at, word)| dialect.cells(text).nth(*at) == Some(word))
}

/// `row` is that of the first of the lines.
fn has_tags(dialect: Dialect, texts: &[&str], row: &[f64]) -> bool {
    let words = dialect.cells(texts[0]).enumerate().zip(row).filter(|it| it.1.is_nan());
    words.filter(|it| it.0.1.contains(|c: char| c.is_ascii_digit())).any(|((at, word), _)| {
        share(texts.iter().map(|text| dialect.cells(text).nth(at) == Some(word))) < 0.98
    })
}

/// The first row of data, and the columns that hold values.
fn columns(dialect: Dialect, texts: &[&str], rows: &[Vec<f64>]) -> Option<(usize, Vec<Column>)> {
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
    let cells: Vec<&str> = dialect.cells(texts[first]).collect();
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

/// The rate in a comment such as sigrok's `; Samplerate: 1 kHz`.
pub(super) fn stated_rate_hz(line: &str) -> Option<f64> {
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
        Some(Start::local(clock, origin))
    })
}
