//! What the columns of a text log mean, worked out from their names and their values.

use super::resemblance::{self, TRACE_HZ, TRACE_POINTS};
use super::table::{Column, not_a_log};
use crate::error::{Error, Result};

/// Seconds, milliseconds, microseconds and nanoseconds, with their spellings.
const UNITS: [(f64, &[&str]); 4] = [
    (1.0, &["s", "sec", "secs", "second", "seconds"]),
    (1e-3, &["ms", "msec", "millis", "millisecond", "milliseconds"]),
    (1e-6, &["us", "µs", "μs", "usec", "micros", "microsecond", "microseconds"]),
    (1e-9, &["ns", "nsec", "nanos", "nanosecond", "nanoseconds"]),
];
/// Rows of a real log are never usually further apart than this.
const LONGEST_USUAL_STEP_S: f64 = 5.0;

/// A column of instants or of durations.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Time {
    pub index: usize,
    pub unit_s: f64,
}

/// A column of levels, and what brings them well inside full scale.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Level {
    pub index: usize,
    pub middle: f64,
    pub scale: f64,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Layout {
    /// A level on each row, at a rate that the log does not give.
    Sampled { level: Level },
    /// The level from each instant on. Without one, it flips on every row.
    Timed { time: Time, level: Option<Level> },
    /// A level and how long it lasted. Without one, it flips on every row.
    Runs { length: Time, level: Option<Level> },
    /// A pulse on each row, and what places the next.
    Pulses { width: Time, spacing: Spacing },
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Spacing {
    /// The instant at which it starts.
    Start(Time),
    /// The same, and `width` is the instant at which it ends.
    StartAndEnd(Time),
    /// The pause after it.
    Pause(Time),
    /// From its start to the next one's.
    Period(Time),
    EverySecond,
}

fn quantile(mut values: Vec<f64>, share: f64) -> f64 {
    values.sort_by(f64::total_cmp);
    values.get((values.len() as f64 * share) as usize).copied().unwrap_or(0.0)
}

/// The share of items for which a test holds.
fn share(tests: impl Iterator<Item = bool>) -> f64 {
    let (held, all) = tests.fold((0.0, 0.0), |(n, all), test| (n + f64::from(test), all + 1.0));
    held / f64::max(all, 1.0)
}

/// The unit in which `span` comes nearest to a second.
fn nearest_unit_s(span: f64) -> f64 {
    let miss = |unit_s: &f64| (span * unit_s).ln().abs();
    UNITS.map(|unit| unit.0).into_iter().min_by(|a, b| miss(a).total_cmp(&miss(b))).unwrap_or(1.0)
}

/// Whether most of these spans are a second long, in some unit.
fn are_seconds(spans: Vec<f64>) -> bool {
    let unit_s = nearest_unit_s(quantile(spans.clone(), 0.5));
    share(spans.iter().map(|span| (span * unit_s - 1.0).abs() < 0.08)) > 0.3
}

impl Column {
    fn steps(&self) -> impl Iterator<Item = f64> {
        self.values.windows(2).map(|pair| pair[1] - pair[0])
    }

    fn lengths(&self) -> impl Iterator<Item = f64> {
        self.values.iter().map(|value| value.abs())
    }

    fn is_called(&self, words: &[&str]) -> bool {
        self.name.split(|c: char| !c.is_alphabetic()).any(|word| words.contains(&word))
    }

    fn named_unit_s(&self) -> Option<f64> {
        let named = UNITS.iter().rev().find(|(_, words)| self.is_called(words));
        if self.in_seconds { Some(1.0) } else { named.map(|unit| unit.0) }
    }

    fn varies(&self) -> bool {
        self.steps().any(|step| step != 0.0)
    }

    fn rises(&self) -> bool {
        let (up, down) =
            (share(self.steps().map(|s| s > 0.0)), share(self.steps().map(|s| s < 0.0)));
        up > 0.3 && down <= up / 3.0 && !self.is_logic()
    }

    fn counts_rows(&self) -> bool {
        self.named_unit_s().is_none() && share(self.steps().map(|step| step == 1.0)) > 0.99
    }

    fn is_logic(&self) -> bool {
        let high = self.values.iter().copied().find(|&value| value > 0.0).unwrap_or(1.0);
        share(self.values.iter().map(|&v| v == high || v == 0.0 || v == -1.0)) > 0.98
            && (self.varies() || high == 1.0)
    }

    fn is_named_duration(&self) -> bool {
        ["width", "dur", "length", "delta", "interval"].iter().any(|word| self.name.contains(word))
            || self.is_called(&["len", "dt"])
            || self.name.contains("pulse") && !self.is_logic()
    }

    /// Whether the values are the lengths of pulses and pauses by turns.
    fn alternates(&self) -> bool {
        let pairs = || self.lengths().zip(self.lengths().skip(1));
        let unequal = share(pairs().map(|(a, b)| (a - b).abs() > 0.3 * (a + b)));
        !self.is_logic() && unequal > 0.4 && are_seconds(pairs().map(|(a, b)| a + b).collect())
    }

    /// The unit by name if that makes sense of the `usual` span; else the one that `long` suggests.
    fn time(&self, usual: f64, long: f64) -> Time {
        let named = self.named_unit_s().filter(|unit_s| usual * unit_s <= LONGEST_USUAL_STEP_S);
        Time { index: self.index, unit_s: named.unwrap_or_else(|| nearest_unit_s(long)) }
    }

    fn duration(&self) -> Time {
        self.time(quantile(self.lengths().collect(), 0.5), quantile(self.lengths().collect(), 0.95))
    }

    /// As instants: of edges, or of samples that are taken at 20 S/s or more.
    fn instants(&self, of_edges: bool, rate_hz: Option<f64>) -> Result<Time> {
        let steps = || self.steps().filter(|&step| step > 0.0).collect();
        let usual = quantile(steps(), 0.5);
        let counts = self.counts_rows() || self.is_called(&["sample", "samples", "tick", "ticks"]);
        // The unit that puts the step nearest to 1.6 ms is the largest that gives 20 S/s.
        let long = if of_edges { quantile(steps(), 0.95) } else { usual * 620.0 };
        let time = match rate_hz.filter(|_| counts && self.named_unit_s().is_none()) {
            Some(rate_hz) => Time { index: self.index, unit_s: 1.0 / rate_hz },
            None => self.time(usual, long),
        };
        let usual_s = usual * if self.is_clock { 1.0 } else { time.unit_s };
        if usual_s > LONGEST_USUAL_STEP_S {
            let message = format!("its rows are {usual_s:.3e} s apart: too far to show pulses");
            return Err(Error::new(message));
        }
        Ok(time)
    }

    fn level(&self) -> Level {
        let [low, high] = [0.01, 0.99].map(|share| quantile(self.values.clone(), share));
        let (middle, reach) = match (low + high) / 2.0 {
            _ if self.is_logic() => (high.max(1.0) / 2.0, high.max(1.0)),
            middle => (middle, 4.0 * low.abs().max(high.abs())),
        };
        Level { index: self.index, middle, scale: if reach > 1e-30 { 1.0 / reach } else { 1.0 } }
    }
}

/// The column that is most like a time signal, when row `n` begins at `instant_s(n)`.
fn liveliest<'a>(columns: &[&'a Column], instant_s: impl Fn(usize) -> f64) -> Option<&'a Column> {
    let score = |column: &Column| {
        let mut trace = Vec::new();
        for (n, &value) in column.values.iter().enumerate().take(column.values.len() - 1) {
            let until = ((instant_s(n + 1) - instant_s(0)) * TRACE_HZ) as usize;
            trace.resize(until.clamp(trace.len(), TRACE_POINTS), value);
        }
        resemblance::score(&trace).unwrap_or(if column.varies() { -2.0 } else { -3.0 })
    };
    let scored = columns.iter().rev().map(|&column| (column, score(column)));
    scored.max_by(|a, b| a.1.total_cmp(&b.1)).map(|(column, _)| column)
}

impl Layout {
    /// `wanted` counts from 0 among the columns that are not instants.
    pub fn of(columns: &[Column], rate_hz: Option<f64>, wanted: Option<usize>) -> Result<Self> {
        let (mut rising, mut rest): (Vec<&Column>, Vec<&Column>) =
            columns.iter().partition(|column| column.rises() || column.is_clock);
        // A logger's own counter is finer than the clock of the computer that took its lines.
        rising.sort_by_key(|column| (column.counts_rows(), column.is_clock));
        if let Some(index) = wanted {
            let missing = || Error::new(format!("it has no channel {}", index + 1));
            rest = vec![*rest.get(index).ok_or_else(missing)?];
        } else if rest.iter().any(|column| column.varies()) {
            rest.retain(|column| column.varies());
        } else {
            // A constant beside instants is a pin's number, unless it is a level that never moved.
            rest.retain(|column| rising.is_empty() || column.is_logic());
        }
        match rising[..] {
            [first, ..] if first.counts_rows() => match Self::untimed(&rest, rate_hz)? {
                Self::Sampled { .. } if rate_hz.is_none() && first.name.contains("time") => {
                    Self::timed(&rising, &rest, rate_hz)
                }
                layout => Ok(layout),
            },
            [] => Self::untimed(&rest, rate_hz),
            _ => Self::timed(&rising, &rest, rate_hz),
        }
    }

    fn timed(rising: &[&Column], rest: &[&Column], rate_hz: Option<f64>) -> Result<Self> {
        let instants = rising[0];
        let is_width = |column: &&&Column| column.is_named_duration();
        let logic: Vec<&Column> = rest.iter().copied().filter(|it| it.is_logic()).collect();
        if let ([], Some(width)) = (&logic[..], rest.iter().find(is_width)) {
            let spacing = Spacing::Start(instants.instants(true, rate_hz)?);
            return Ok(Self::Pulses { width: width.duration(), spacing });
        }
        if rest.is_empty() {
            let time = instants.instants(true, rate_hz)?;
            return Ok(match rising.get(1).filter(|ends| !ends.counts_rows() && !ends.is_clock) {
                Some(ends) => {
                    let width = Time { index: ends.index, ..time };
                    Self::Pulses { width, spacing: Spacing::StartAndEnd(time) }
                }
                None => Self::Timed { time, level: None },
            });
        }
        let changes = |n: usize| logic.iter().any(|it| it.values[n] != it.values[n - 1]);
        let of_edges = share((1..instants.values.len()).map(changes)) > 0.6;
        let time = instants.instants(of_edges, rate_hz)?;
        let levels = rest.iter().copied().filter(|it| !it.is_named_duration()).collect::<Vec<_>>();
        let level = liveliest(&levels, |n| instants.values[n] * time.unit_s);
        Ok(Self::Timed { time, level: level.map(Column::level) })
    }

    fn untimed(columns: &[&Column], rate_hz: Option<f64>) -> Result<Self> {
        let (logic, others): (Vec<&Column>, Vec<&Column>) =
            columns.iter().partition(|column| column.is_logic());
        let flips = |column: &Column| share(column.steps().map(|step| step != 0.0)) > 0.6;
        let sums =
            |a: &Column, b: &Column| a.lengths().zip(b.lengths()).map(|(a, b)| a + b).collect();
        let is_period = |a: &Column, b: &Column| {
            are_seconds(a.values.clone())
                && share(a.lengths().zip(b.lengths()).map(|(a, b)| b < 0.95 * a)) > 0.9
        };
        let pulses = |width: &Column, spacing: fn(Time) -> Spacing, other: &Column| {
            let other = other.duration();
            Self::Pulses { width: Time { index: width.index, ..other }, spacing: spacing(other) }
        };
        Ok(match (&logic[..], &others[..]) {
            ([level], [length]) if flips(level) || length.is_named_duration() => {
                Self::Runs { length: length.duration(), level: Some(level.level()) }
            }
            (_, [a, b]) if is_period(a, b) => pulses(b, Spacing::Period, a),
            (_, [a, b]) if is_period(b, a) => pulses(a, Spacing::Period, b),
            (_, [a, b]) if are_seconds(sums(a, b)) && !a.is_called(&["adc"]) => {
                pulses(a, Spacing::Pause, b)
            }
            ([], [length]) if length.alternates() => {
                Self::Runs { length: length.duration(), level: None }
            }
            ([], [width]) if width.is_named_duration() => {
                Self::Pulses { width: width.duration(), spacing: Spacing::EverySecond }
            }
            _ => {
                let step_s = 1.0 / rate_hz.unwrap_or(TRACE_HZ);
                let column = liveliest(columns, |n| n as f64 * step_s).ok_or_else(not_a_log)?;
                Self::Sampled { level: column.level() }
            }
        })
    }

    pub fn describe(self) -> String {
        let (what, Time { unit_s, .. }) = match self {
            Self::Sampled { .. } => return "list of levels".into(),
            Self::Timed { time, level: Some(_) } => ("times and levels", time),
            Self::Timed { time, level: None } => ("edge times", time),
            Self::Runs { length: time, .. } | Self::Pulses { width: time, .. } => {
                ("pulse widths", time)
            }
        };
        let unit = UNITS.iter().find(|unit| unit.0 == unit_s).map_or("samples", |unit| unit.1[0]);
        format!("list of {what}, in {unit}")
    }
}
