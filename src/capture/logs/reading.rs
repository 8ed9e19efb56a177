//! The ways in which a text log can be read.

use chrono::{DateTime, TimeDelta};

use super::column::{Column, share};
use super::frames::{Frames, TONE_HZ};
use super::layout::{Layout, Spacing, lie_close, not_a_log};
use super::player::Player;
use super::prose;
use super::roles::Columns;
use super::rows::Line;
use super::steps::Steps;
use super::strips::Strips;
use super::table::{MOST_COLUMNS, Table};
use super::vcd::{self, Wire};
use super::view::View;
use crate::capture::Start;
use crate::error::{Error, Result};

/// Of a long opening, this much is searched for other readings than the likeliest.
const OTHER_LINES: usize = 3000;
const MOST_READINGS: usize = 96;
/// A line with more values than this may be a run of them, such as a minute's widths.
const LONG_ROW: usize = 16;

/// What is known of a log besides its lines.
#[derive(Clone, Copy)]
pub(super) struct Hints {
    /// Rows or levels in a second.
    pub rate_hz: Option<f64>,
    /// The column, wire or pin that `--channel` names, counted from 0.
    pub channel: Option<usize>,
    pub columns: Option<Columns>,
    pub is_live: bool,
}

#[derive(Clone)]
enum Form {
    Table(Box<Player>),
    Strips(Strips),
    Frames(Box<Frames>),
    Wire(Wire),
}

/// Where the instants of a reading's levels come from.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Pace {
    /// The log gives them.
    Stated,
    /// The levels are samples at this rate.
    Sampled(f64),
    /// The levels are samples at a rate that nothing gives.
    Unknown,
}

/// How much a reading takes for granted.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Standing {
    /// The lines allow no other.
    Plain,
    OneOfSeveral,
    /// It supplies the seconds itself, so their rhythm says nothing for it.
    Assumed,
    /// The same, and it takes the numbers for the pauses, which few sketches print.
    AssumedPauses,
}

impl Standing {
    pub fn is_assumed(self) -> bool {
        self >= Self::Assumed
    }
}

#[derive(Clone)]
pub(super) struct Reading {
    form: Form,
    pub description: String,
    /// How `--columns` asks for it.
    pub columns: Option<Columns>,
    pub pace: Pace,
    pub standing: Standing,
    /// Each line is written at the instant that it describes.
    pub is_prompt: bool,
    pub start: Option<Start>,
    pub notes: Vec<String>,
}

impl Reading {
    fn new(form: Form, description: String, standing: Standing) -> Self {
        let (columns, start, notes) = (None, None, Vec::new());
        Self {
            form,
            description,
            columns,
            pace: Pace::Stated,
            standing,
            is_prompt: false,
            start,
            notes,
        }
    }

    pub fn read(&mut self, line: u64, text: &str, steps: &mut Steps) {
        match &mut self.form {
            Form::Table(player) => player.read(line, text, steps),
            Form::Strips(strips) => strips.read(line, text, steps),
            Form::Frames(frames) => frames.read(line, text, steps),
            Form::Wire(wire) => wire.read(line, text, steps),
        }
    }

    /// The same reading, with the jitter of its stamps left in.
    pub fn as_stamped(&self) -> Self {
        let mut reading = self.clone();
        if let Form::Table(player) = &mut reading.form {
            player.steadier = None;
        }
        reading
    }

    pub fn finish(&mut self, steps: &mut Steps) {
        match &mut self.form {
            Form::Table(player) => player.finish(steps),
            Form::Frames(frames) => frames.finish(steps),
            Form::Strips(_) | Form::Wire(_) => {}
        }
    }

    /// Whether the lines spell out frames, of which some are valid.
    pub fn has_valid_frames(&self) -> bool {
        matches!(&self.form, Form::Frames(frames) if frames.is_borne_out)
    }

    /// The reading that the look of the lines suggests. It stands unless another does better.
    pub fn likeliest(lines: &[Line], hints: Hints) -> Result<Self> {
        if let Some(wanted) = hints.columns {
            return Self::others(lines, hints).into_iter().next().ok_or_else(|| {
                let fitting = Self::others(lines, Hints { columns: None, ..hints });
                let way_out = match fitting.iter().find_map(|reading| reading.columns) {
                    Some(other) => format!("leave --columns out, or give --columns {other}"),
                    None => "leave --columns out".into(),
                };
                Error::new(format!("the numbers on its lines cannot be {wanted}")).try_this(way_out)
            });
        }
        if vcd::is_vcd(lines) {
            let mut wires = Self::wires(lines)?.into_iter();
            let index = hints.channel.unwrap_or(0);
            let wire = wires
                .nth(index)
                .ok_or_else(|| Error::new(format!("it has no wire {}", index + 1)))?;
            let is_alone = hints.channel.is_some() || wires.len() == 0;
            return Ok(if is_alone { Self { standing: Standing::Plain, ..wire } } else { wire });
        }
        let frames = Frames::of(lines).filter(|it| it.is_borne_out || hints.rate_hz.is_none());
        if let Some(frames) = frames {
            return Ok(Self::of_frames(frames));
        }
        if let Some(strips) = Strips::of(lines).filter(|strips| !strips.are_apart) {
            // Rows that nothing dates may have been wrapped anywhere.
            let is_unknown = hints.rate_hz.is_none() && strips.stamp_step.is_none();
            let reading = Self::of_strips(strips, hints);
            return Ok(if is_unknown { Self { pace: Pace::Unknown, ..reading } } else { reading });
        }
        let table = Table::of_cells(lines, MOST_COLUMNS).ok_or_else(not_a_log)?;
        let layout = Layout::of(&table.columns, hints.rate_hz, hints.channel)?;
        check_has_widths(layout, &table.columns)?;
        let mut reading = Self::of_table(&table, View::default(), layout, &table.columns, hints);
        let varying = table.columns.iter().filter(|column| column.varies()).count();
        let has_levels =
            matches!(layout, Layout::Sampled { .. } | Layout::Timed { level: Some(_), .. });
        // Words that change from row to row may name several pins.
        if has_levels && varying <= 2 && !table.has_tags && !prose::may_lack_zeros(lines) {
            reading.standing = Standing::Plain;
        }
        Ok(reading)
    }

    /// The other readings, the likelier first.
    pub fn others(lines: &[Line], hints: Hints) -> Vec<Self> {
        if vcd::is_vcd(lines) {
            return Self::wires(lines).ok().filter(|_| hints.channel.is_none()).unwrap_or_default();
        }
        let lines = &lines[..lines.len().min(OTHER_LINES)];
        let is_named = hints.columns.is_some();
        let strips = Strips::of(lines).filter(|_| !is_named);
        let mut all: Vec<Self> = strips.map(|it| Self::of_strips(it, hints)).into_iter().collect();
        let mut tables: Vec<Table> = Table::of_cells(lines, MOST_COLUMNS).into_iter().collect();
        let is_span = |it: &Column| !it.rises() && !it.is_logic() && !it.is_clock;
        let are_spans = |it: &Table| it.columns.len() > 2 && it.columns.iter().all(is_span);
        if tables.first().is_some_and(are_spans) {
            // Widths may be wrapped after any number of them.
            tables.splice(..0, Table::of_cells(lines, 2));
        } else if tables.first().is_none_or(|table| table.columns.len() > LONG_ROW) {
            tables.extend(Table::of_cells(lines, LONG_ROW));
        }
        tables.extend(Table::of_prose(lines));
        for table in &tables {
            for view in View::all(&table.columns) {
                // --channel names a pin by its number, or else the column of the likeliest reading.
                let pin = view.pin.map(|pin| pin.1);
                if hints.channel.is_some_and(|n| pin.map_or(!is_named, |it| it != n as f64 + 1.0)) {
                    continue;
                }
                let columns = view.columns(&table.columns);
                let layouts = Layout::all(&columns, hints.rate_hz, is_named).into_iter();
                let readings = layouts.map(|it| Self::of_table(table, view, it, &columns, hints));
                let wanted = readings.filter(|it| !is_named || it.columns == hints.columns);
                all.extend(wanted.take(MOST_READINGS - all.len()));
            }
        }
        all.sort_by_key(|reading| reading.standing.is_assumed());
        all
    }

    fn wires(lines: &[Line]) -> Result<Vec<Self>> {
        let reading = |(wire, number): (Wire, usize)| {
            let description = format!("VCD, wire {number} ({})", wire.name);
            Self::new(Form::Wire(wire), description, Standing::OneOfSeveral)
        };
        Ok(Wire::all(lines)?.into_iter().zip(1..).map(reading).collect())
    }

    fn of_frames(frames: Frames) -> Self {
        let description = format!("a frame of {} on each line", frames.station);
        let standing = if frames.is_borne_out { Standing::Plain } else { Standing::Assumed };
        let mut notes = vec!["it has no timing, so each symbol is taken to last a second".into()];
        if !frames.station.keys_amplitude() {
            notes.push(format!(
                "its symbols are played as the phase of a {TONE_HZ} Hz tone, so the carrier and \
                 its C/N0 say nothing about reception"
            ));
        }
        Self { notes, ..Self::new(Form::Frames(Box::new(frames)), description, standing) }
    }

    fn of_strips(strips: Strips, hints: Hints) -> Self {
        let (description, rate_hz) = match hints.rate_hz {
            Some(rate_hz) => ("list of levels", rate_hz),
            None => ("a row of levels for each second", strips.usual as f64),
        };
        let reading = Self::new(Form::Strips(strips), description.into(), Standing::Plain);
        Self { pace: Pace::Sampled(rate_hz), ..reading }
    }

    fn of_table(
        table: &Table,
        view: View,
        layout: Layout,
        columns: &[Column],
        hints: Hints,
    ) -> Self {
        let first_s = |index: usize, unit_s: f64| {
            let column = columns.iter().find(|column| column.index == index);
            column.and_then(|column| column.values.first()).map_or(0.0, |first| first * unit_s)
        };
        // How long after the first pulse began its row was stamped.
        let late_s = match layout {
            Layout::Pulses { width, spacing: Spacing::End(_) } => {
                first_s(width.index, width.unit_s)
            }
            Layout::Pulses { spacing: Spacing::NextStart(_), .. } => 1.0,
            _ => 0.0,
        };
        let counted = layout.stamps().and_then(|time| unix_start(first_s(time.index, time.unit_s)));
        let late = TimeDelta::microseconds((late_s.clamp(0.0, 2.0) * 1e6) as i64);
        let start = counted.or(table.start).map(|it| Start { clock: it.clock - late, ..it });

        let role = |it: &Column| view.role(it.index).unwrap_or_else(|| layout.role(it.index));
        let pin = view.pin.map(|(_, pin)| format!(", pin {pin}")).unwrap_or_default();
        let player = Player::new(table.parser.clone(), view, layout, columns, hints.is_live);
        let standing = match layout {
            Layout::Pulses { spacing: Spacing::EverySecond, .. } => Standing::Assumed,
            Layout::Pulses { spacing: Spacing::EverySecondByPause, .. } => Standing::AssumedPauses,
            _ => Standing::OneOfSeveral,
        };
        let assumed = "it has no pauses, so one pulse in every second is assumed";
        let late = |line| {
            format!("a row before line {line} is damaged, so the log is taken to begin there")
        };
        let notes = [standing.is_assumed().then(|| assumed.into()), table.resumes_at.map(late)];
        Self {
            form: Form::Table(Box::new(player)),
            description: layout.describe() + &pin,
            columns: Some(Columns::new(table.columns.iter().map(role))),
            pace: match layout {
                Layout::Sampled { .. } => hints.rate_hz.map_or(Pace::Unknown, Pace::Sampled),
                _ => Pace::Stated,
            },
            standing,
            is_prompt: match layout {
                Layout::Pulses { spacing, .. } => matches!(spacing, Spacing::StartAndEnd(_)),
                _ => true,
            },
            start,
            notes: notes.into_iter().flatten().collect(),
        }
    }
}

/// Refuses a log of the instants at which seconds begin, with nothing of how long pulses last.
fn check_has_widths(layout: Layout, columns: &[Column]) -> Result<()> {
    let column = |index: usize| columns.iter().find(|column| column.index == index);
    let (time, ends) = match layout {
        Layout::Timed { time, level: None } => (time, None),
        Layout::Pulses { width, spacing: Spacing::StartAndEnd(time) } => {
            (time, column(width.index))
        }
        _ => return Ok(()),
    };
    let Some(starts) = column(time.index) else { return Ok(()) };
    let are_seconds =
        share(starts.steps().map(|step| (step * time.unit_s - 1.0).abs() < 0.05)) > 0.8;
    if !are_seconds || ends.is_some_and(|ends| lie_close(starts, ends, time.unit_s)) {
        return Ok(());
    }
    Err(Error::new("it has one edge of each pulse, and the time is in the pulses' widths")
        .try_this("log both edges; pps-gpio takes the option capture_clear"))
}

/// The start of a log that counts seconds since 1970.
fn unix_start(first_s: f64) -> Option<Start> {
    let is_unix = (1e9..4e9).contains(&first_s);
    let since = is_unix.then(|| TimeDelta::microseconds((first_s * 1e6) as i64))?;
    Some(Start::utc(DateTime::UNIX_EPOCH + since, "the log's first row"))
}
