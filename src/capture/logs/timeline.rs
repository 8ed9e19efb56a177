//! A text log as a stream of evenly spaced levels.

use super::RATE_HZ;
use super::choice::{Choice, choose};
use super::reading::{Hints, Pace, Reading};
use super::rows::{Line, Lines};
use super::steps::{Boxes, Step, Steps};
use super::{lack, results, table, vcd};
use crate::capture::input::Input;
use crate::capture::pcm::{Body, Piece};
use crate::capture::{Capture, Metadata, Overrides, Progress, limits};
use crate::error::{Error, Result};

/// The opening holds about a minute of any usual log.
const OPENING_LINES: usize = 8000;
const OPENING_BYTES: usize = 1 << 20;
/// Titles and comments are looked for in this many lines.
const HEADING_LINES: usize = 64;
/// A dump's other wires may fill many lines before the module's has changed.
const DUMP_LINES: usize = 200_000;
/// Each line pays for this much time; the rest comes out of `limits::MAX_STILL_S`.
const LINE_WORTH_S: f64 = 2.0;
const PIECE_SAMPLES: usize = 16_384;

/// Reads as many lines as it takes to tell how the log is to be read.
fn opening(
    lines: &mut Lines,
    named: &Metadata,
    overrides: &Overrides,
    is_live: bool,
) -> Result<(Vec<Line>, Choice)> {
    let (channel, columns) = (super::chosen(overrides)?, overrides.columns);
    let choose = |opening: &[Line]| {
        let stated_hz =
            opening.iter().take(HEADING_LINES).find_map(|line| table::stated_rate_hz(&line.text));
        let rate_hz = overrides.rate_hz.or(stated_hz).or(named.rate_hz);
        choose(opening, Hints { rate_hz, channel, columns, is_live })
    };
    let (mut opening, mut bytes) = (Vec::new(), 0);
    let (mut most, mut due) = ((OPENING_LINES, OPENING_BYTES), 1);
    while opening.len() < most.0 && bytes < most.1 {
        let Some((number, text)) = lines.next()? else { break };
        if opening.len() < HEADING_LINES {
            results::refuse(&text)?;
        }
        bytes += text.len();
        opening.push(Line { number, text: text.into_owned() });
        if opening.len() == OPENING_LINES / 2 && vcd::is_vcd(&opening) {
            most = (DUMP_LINES, 8 * OPENING_BYTES);
        }
        // Whoever watches a live log should not be kept waiting.
        if is_live && opening.len() >= due {
            due += 1 + due / 4;
            if let Some(choice) = choose(&opening).ok().filter(|choice| choice.is_settled) {
                return Ok((opening, choice));
            }
        }
    }
    let choice = choose(&opening)?;
    Ok((opening, choice))
}

/// Whether a text file is a log, even one that still needs a flag.
pub(in crate::capture) fn is_log(input: Input, overrides: &Overrides) -> bool {
    // Tables of other things are short, or have rows of words.
    const FEWEST_ROWS: usize = 20;
    let overrides = Overrides { channels: None, columns: None, ..*overrides };
    let opened = Lines::new(input)
        .and_then(|mut lines| opening(&mut lines, &Metadata::default(), &overrides, false));
    opened.is_ok_and(|(lines, Choice { mut reading, is_convincing, .. })| {
        let mut steps = Steps::default();
        is_convincing
            || lines.iter().take(1000).any(|line| {
                reading.read(line.number, &line.text, &mut steps);
                steps.queue.len() + 1 >= FEWEST_ROWS
            })
    })
}

pub(in crate::capture) fn open(
    input: Input,
    named: Metadata,
    overrides: &Overrides,
) -> Result<Capture> {
    let (progress, is_live) = (input.progress.clone(), input.is_live());
    let mut lines = Lines::new(input)?;
    let (opening, choice) = opening(&mut lines, &named, overrides, is_live)?;
    let Choice { reading, rival, refusal, .. } = choice;
    refusal.map_or(Ok(()), Err)?;
    let rate_hz = match reading.pace {
        Pace::Stated => RATE_HZ,
        Pace::Sampled(rate_hz) => rate_hz,
        Pace::Unknown => return Err(lack::rate()),
    };
    reading.notes.iter().for_each(|note| progress.note(note.clone()));
    if let Some((own, rival)) = reading.columns.zip(rival) {
        progress.note(format!(
            "its numbers were taken for {own}, and no valid frame near its start bears that out; \
             if they are {rival}, give --columns {rival}"
        ));
    }
    let (description, prompt) = (reading.description.clone(), reading.is_prompt);
    let start = reading.start.or(named.start);
    let metadata = Metadata { rate_hz: Some(rate_hz), start, ..Metadata::default() };
    let levels = Timeline {
        opening: opening.into_iter(),
        lines,
        reading,
        steps: Steps::default(),
        spare_s: limits::MAX_STILL_S,
        last_line: 0,
        boxes: Boxes::default(),
        is_live,
        ended: false,
        fault: None,
        progress: progress.clone(),
    };
    Ok(Capture { prompt, ..super::capture(description, metadata, levels, progress)? })
}

struct Timeline {
    opening: std::vec::IntoIter<Line>,
    lines: Lines,
    reading: Reading,
    steps: Steps,
    spare_s: f64,
    last_line: u64,
    boxes: Boxes,
    /// All that a line has told is handed on before the next is waited for.
    is_live: bool,
    ended: bool,
    fault: Option<Error>,
    progress: Progress,
}

impl Timeline {
    /// Reads one line and turns it into steps.
    fn advance(&mut self) -> Result<()> {
        let line_before = self.last_line;
        let line = match self.opening.next() {
            Some(line) => Some((line.number, line.text.into())),
            None => self.lines.next()?,
        };
        if let Some((number, text)) = line {
            self.reading.read(number, &text, &mut self.steps);
            self.last_line = number;
        } else {
            self.ended = true;
            self.reading.finish(&mut self.steps);
            if let Some((count, first)) = self.steps.passed_over {
                self.progress.note(format!(
                    "{count} line(s) that are not data were passed over, the first being line {first}"
                ));
            }
        }
        self.steps.note.take().into_iter().for_each(|note| self.progress.note(note.into()));
        // A frame, or a run of widths, is many rows on one line.
        let worth_s = LINE_WORTH_S * self.steps.queue.len().max(1) as f64;
        let held_s = std::mem::take(&mut self.steps.held_s);
        self.spare_s = (self.spare_s - held_s + worth_s).min(limits::MAX_STILL_S);
        if self.spare_s >= 0.0 {
            return Ok(());
        }
        let hours = limits::MAX_STILL_S / 3600.0;
        Err(Error::new(format!(
            "near line {line_before} it has stood still for over {hours} hours, the limit"
        ))
        .try_this("mend that line's time, or split the log there"))
    }
}

impl Body for Timeline {
    fn next(&mut self) -> Result<Piece<'_>> {
        self.boxes.levels.clear();
        while self.boxes.levels.len() < PIECE_SAMPLES {
            let is_due = !self.boxes.levels.is_empty();
            match self.steps.queue.pop_front() {
                Some(Step::Sample(level)) => self.boxes.levels.push(level),
                Some(Step::Hold { level, length_s }) => {
                    let part_s = length_s.min(PIECE_SAMPLES as f64 / RATE_HZ);
                    self.boxes.hold(level, part_s * RATE_HZ);
                    if part_s < length_s {
                        self.steps
                            .queue
                            .push_front(Step::Hold { level, length_s: length_s - part_s });
                    }
                }
                Some(Step::Break(reason)) if !is_due => return Ok(Piece::Gap(reason)),
                Some(step) => {
                    self.steps.queue.push_front(step);
                    break;
                }
                None if self.ended || is_due && self.is_live && self.opening.len() == 0 => break,
                None => {
                    if let Err(error) = self.advance() {
                        // The levels before the fault are handed on first.
                        (self.fault, self.ended) = (Some(error), true);
                        self.steps.queue.clear();
                    }
                }
            }
        }
        if self.boxes.levels.is_empty() {
            return self.fault.take().map_or(Ok(Piece::End), Err);
        }
        Ok(Piece::Frames(bytemuck::cast_slice(&self.boxes.levels)))
    }
}
