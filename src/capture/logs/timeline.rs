//! The rows of a text log, played back as evenly spaced levels.

use std::collections::VecDeque;

use chrono::{DateTime, TimeDelta};

use super::layout::{Layout, Level, Spacing, Time};
use super::table::{Opening, Table};
use super::{RATE_HZ, logic};
use crate::capture::input::Input;
use crate::capture::pcm::{Body, Piece};
use crate::capture::{Capture, Metadata, Overrides, Progress, Start, limits};
use crate::error::{Error, Result};

/// A log whose first instant is sooner than this counts from its own zero, else from that instant.
const OWN_ZERO_WITHIN_S: f64 = 60.0;
/// Each row pays for this much time; the rest comes out of `limits::MAX_STILL_S`.
const ROW_WORTH_S: f64 = 2.0;
/// Time that runs back by less than this is jitter.
const JITTER_S: f64 = 0.05;

/// Whether a text file is a log, even one that still needs a flag.
pub(in crate::capture) fn is_log(input: Input, overrides: &Overrides) -> bool {
    // Tables of other things are short, or have rows of words.
    const FEWEST_ROWS: usize = 20;
    Table::open(input).is_ok_and(|(_, Opening { columns, .. })| {
        columns[0].values.len() >= FEWEST_ROWS
            && Layout::of(&columns, overrides.rate_hz, None).is_ok()
    })
}

pub(in crate::capture) fn open(
    input: Input,
    named: Metadata,
    overrides: &Overrides,
) -> Result<Capture> {
    let (progress, is_pipe) = (input.progress.clone(), input.remaining().is_none());
    let (table, opening) = Table::open(input)?;
    let row_rate_hz = overrides.rate_hz.or(opening.rate_hz).or(named.rate_hz);
    let layout = Layout::of(&opening.columns, row_rate_hz, super::chosen(overrides)?)?;
    let rate_hz = match layout {
        Layout::Sampled { .. } => row_rate_hz.ok_or_else(|| {
            Error::new("it is a list of levels, and does not give their sample rate").try_this(
                "say how many were taken in a second, as in: longwave decode FILE --rate 100",
            )
        })?,
        _ => RATE_HZ,
    };
    if let Layout::Pulses { spacing: Spacing::EverySecond, .. } = layout {
        progress.note("it has no pauses, so one pulse in every second is assumed".into());
    }
    let mut start = opening.start.or(named.start);
    let mut clock = Clock::default();
    if let Layout::Timed { time, .. }
    | Layout::Pulses { spacing: Spacing::Start(time) | Spacing::StartAndEnd(time), .. } = layout
        && let Some(column) = opening.columns.iter().find(|column| column.index == time.index)
    {
        let first_s = column.values[0] * time.unit_s;
        let has_own_zero = (0.0..OWN_ZERO_WITHIN_S).contains(&first_s) && !column.is_clock;
        let stamp_s = if has_own_zero { 0.0 } else { first_s };
        clock = Clock { stamp_s, unit_s: time.unit_s, is_time_of_day: column.is_clock };
        start = unix_start(first_s).or(start);
    }
    let levels = Timeline {
        table,
        layout,
        clock,
        row: Vec::new(),
        stamped: VecDeque::new(),
        steps: VecDeque::new(),
        level: None,
        flipped: false,
        spare_s: limits::MAX_STILL_S,
        boxes: Boxes { filled: 0.5, sum: 0.0, levels: Vec::new() },
        // A pipe may be live.
        piece_samples: if is_pipe {
            (rate_hz / 10.0).clamp(1.0, 16_384.0) as usize
        } else {
            16_384
        },
        passed_over: None,
        ended: false,
        fault: None,
        progress: progress.clone(),
    };
    let metadata = Metadata { rate_hz: Some(rate_hz), start, ..Metadata::default() };
    super::capture(layout.describe(), metadata, levels, progress)
}

/// The start of a log that counts seconds since 1970.
fn unix_start(first_s: f64) -> Option<Start> {
    let is_unix = (1e9..4e9).contains(&first_s);
    let since = is_unix.then(|| TimeDelta::microseconds((first_s * 1e6) as i64))?;
    Some(Start::utc(DateTime::UNIX_EPOCH + since, "the log's first row"))
}

/// Follows a column of instants, whose counter may wrap.
#[derive(Default)]
struct Clock {
    stamp_s: f64,
    unit_s: f64,
    is_time_of_day: bool,
}

impl Clock {
    /// The time from the last instant to this one; `None` if it ran back and no wrap explains it.
    fn until_s(&self, stamp_s: f64) -> Option<f64> {
        let step_s = stamp_s - self.stamp_s;
        if step_s > -JITTER_S {
            return Some(step_s);
        }
        let counters = [16, 24, 30, 31, 32].map(|bits| 2f64.powi(bits) * self.unit_s);
        // Microseconds that were divided into seconds still wrap, and so do clocks.
        let others = [2f64.powi(32) * 1e-6, 43_200.0, 86_400.0];
        let spans = if self.is_time_of_day { &[] } else { &counters[..] }.iter().chain(&others);
        // A counter that was near its end wrapped. Otherwise the logger was started again.
        let mut wrapped = spans.map(|span_s| (step_s + span_s, span_s / 16.0));
        wrapped.find(|(step_s, near_s)| (0.0..*near_s).contains(step_s)).map(|found| found.0)
    }
}

/// A row that has an instant.
#[derive(Clone, Copy)]
struct Stamped {
    line: u64,
    stamp_s: f64,
    /// A level, or the width of a pulse in seconds.
    value: f64,
}

enum Step {
    Hold { level: f64, samples: f64 },
    Restart { line: u64 },
}

/// Averages over boxes that are centred on the instants of the samples.
struct Boxes {
    filled: f64,
    sum: f64,
    levels: Vec<f32>,
}

impl Boxes {
    fn hold(&mut self, level: f64, samples: f64) {
        let room = 1.0 - self.filled;
        if samples < room {
            self.filled += samples;
            self.sum += level * samples;
            return;
        }
        self.levels.push((self.sum + level * room) as f32);
        let rest = samples - room;
        self.levels.resize(self.levels.len() + rest as usize, level as f32);
        (self.filled, self.sum) = (rest.fract(), level * rest.fract());
    }
}

struct Timeline {
    table: Table,
    layout: Layout,
    clock: Clock,
    row: Vec<f64>,
    /// Rows wait here for the next one, which shows whether their instant was garbled.
    stamped: VecDeque<Stamped>,
    steps: VecDeque<Step>,
    /// The value of the last stamped row that was played.
    level: Option<f64>,
    flipped: bool,
    spare_s: f64,
    boxes: Boxes,
    piece_samples: usize,
    /// How many lines were not data, and the first of them.
    passed_over: Option<(u64, u64)>,
    ended: bool,
    fault: Option<Error>,
    progress: Progress,
}

impl Timeline {
    fn cell(&self, index: usize) -> Option<f64> {
        self.row.get(index).copied().filter(|value| !value.is_nan())
    }

    fn seconds(&self, time: Time) -> Option<f64> {
        Some(self.cell(time.index)? * time.unit_s)
    }

    fn level(&mut self, level: Option<Level>) -> Option<f64> {
        let Some(level) = level else {
            self.flipped = !self.flipped;
            return Some(logic(self.flipped.into()));
        };
        Some(((self.cell(level.index)? - level.middle) * level.scale).clamp(-1e6, 1e6))
    }

    fn hold(&mut self, level: f64, length_s: f64) {
        self.spare_s -= length_s.max(0.0);
        self.steps.push_back(Step::Hold { level, samples: length_s.max(0.0) * RATE_HZ });
    }

    fn pulse(&mut self, width_s: f64, period_s: f64) {
        self.hold(logic(1.0), width_s.min(period_s));
        self.hold(logic(0.0), period_s - width_s.max(0.0));
    }

    /// Plays the row that was just read; `None` if it is not data.
    fn play_row(&mut self) -> Option<()> {
        match self.layout {
            Layout::Sampled { level } => {
                let level = self.level(Some(level))?;
                self.boxes.levels.push(level as f32);
            }
            Layout::Runs { length, level } => {
                let (length_s, level) = (self.seconds(length)?.abs(), self.level(level)?);
                self.hold(level, length_s);
            }
            Layout::Timed { time, level } => {
                let (stamp_s, level) = (self.seconds(time)?, self.level(level)?);
                self.queue(stamp_s, level);
            }
            Layout::Pulses { width, spacing } => {
                let width_s = self.seconds(width)?;
                match spacing {
                    Spacing::Start(start) => self.queue(self.seconds(start)?, width_s),
                    Spacing::StartAndEnd(start) => {
                        self.queue(self.seconds(start)?, width_s - self.seconds(start)?);
                    }
                    Spacing::Pause(pause) => {
                        self.pulse(width_s.abs(), width_s.abs() + self.seconds(pause)?.abs());
                    }
                    Spacing::Period(period) => self.pulse(width_s, self.seconds(period)?),
                    Spacing::EverySecond => self.pulse(width_s, 1.0),
                }
            }
        }
        Some(())
    }

    fn queue(&mut self, stamp_s: f64, value: f64) {
        self.stamped.push_back(Stamped { line: self.table.line, stamp_s, value });
        if self.stamped.len() > 1 {
            self.play_stamped();
        }
    }

    /// Plays up to the instant of the oldest waiting row.
    fn play_stamped(&mut self) {
        let Some(row) = self.stamped.pop_front() else { return };
        let until_s = self.clock.until_s(row.stamp_s);
        let until_next_s = self.stamped.front().and_then(|next| self.clock.until_s(next.stamp_s));
        // Serial lines lose and repeat digits: the row after such a one carries on from before it.
        if until_next_s.is_some_and(|next_s| until_s.is_none_or(|s| s > next_s + JITTER_S)) {
            return self.pass_over(row.line);
        }
        let is_pulse = matches!(self.layout, Layout::Pulses { .. });
        match (until_s, self.level.replace(row.value)) {
            (None, _) => self.steps.push_back(Step::Restart { line: row.line }),
            (Some(step_s), width_s) if is_pulse => self.pulse(width_s.unwrap_or(0.0), step_s),
            (Some(step_s), level) => self.hold(level.unwrap_or(row.value), step_s),
        }
        if until_s.is_none_or(|step_s| step_s > 0.0) || row.stamp_s < self.clock.stamp_s - JITTER_S
        {
            self.clock.stamp_s = row.stamp_s;
        }
    }

    fn pass_over(&mut self, line: u64) {
        self.passed_over.get_or_insert((0, line)).0 += 1;
    }

    /// Reads one row and turns it into steps.
    fn advance(&mut self) -> Result<()> {
        let line = self.stamped.front().map(|waiting| waiting.line);
        if self.table.next(&mut self.row)? {
            if self.play_row().is_none() && !self.row.is_empty() {
                self.pass_over(self.table.line);
            }
        } else {
            self.ended = true;
            self.play_stamped();
            if let (Layout::Pulses { .. }, Some(width_s)) = (self.layout, self.level) {
                self.pulse(width_s, 1.0);
            }
            if let Some((count, first)) = self.passed_over {
                self.progress.note(format!("{count} line(s) that are not data were passed over, the first being line {first}"));
            }
        }
        self.spare_s = (self.spare_s + ROW_WORTH_S).min(limits::MAX_STILL_S);
        if self.spare_s >= 0.0 {
            return Ok(());
        }
        let (line, hours) = (line.unwrap_or(self.table.line), limits::MAX_STILL_S / 3600.0);
        Err(Error::new(format!(
            "at line {line} it has stood still for over {hours} hours, the limit"
        ))
        .try_this("mend that line's time, or split the log there"))
    }
}

impl Body for Timeline {
    fn next(&mut self) -> Result<Piece<'_>> {
        self.boxes.levels.clear();
        while self.boxes.levels.len() < self.piece_samples {
            match self.steps.front_mut() {
                Some(Step::Hold { level, samples }) => {
                    let part = samples.min(self.piece_samples as f64);
                    self.boxes.hold(*level, part);
                    *samples -= part;
                    if *samples <= 0.0 {
                        self.steps.pop_front();
                    }
                }
                Some(Step::Restart { line }) if self.boxes.levels.is_empty() => {
                    let reason = format!("the log's time runs back at line {line}");
                    self.steps.pop_front();
                    return Ok(Piece::Gap(reason));
                }
                Some(Step::Restart { .. }) => break,
                None if self.ended => break,
                None => {
                    if let Err(error) = self.advance() {
                        // The levels before the fault are handed on first.
                        (self.fault, self.ended) = (Some(error), true);
                        self.steps.clear();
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
