//! What the live view remembers of the events.

use std::collections::VecDeque;

use chrono::{DateTime, FixedOffset, TimeDelta, Utc};

use crate::output::transmitter::TransmitterId;
use crate::receive::{Basis, Event, Scope, Second, State};

/// The spacing of a scope's points.
const POINT_S: f64 = 0.01;
const KEPT_POINTS: usize = 2000;
/// A transmitter is no longer listed when it has given no time for this long.
const LISTED_S: f64 = 5.0;
const KEPT_LINES: usize = 20;
/// How many seconds the meter's peak is held for: a slow half turn of an antenna.
const PEAK_SECONDS: usize = 30;

/// An instant, and where in the input it fell.
#[derive(Debug, Clone, Copy)]
struct Anchor {
    utc: DateTime<Utc>,
    offset_s: f64,
    basis: Basis,
}

/// One point of the envelope.
#[derive(Debug, Clone, Copy)]
pub(super) struct Point {
    pub offset_s: f64,
    pub envelope: f64,
    pub threshold: f64,
}

#[derive(Debug, Default)]
pub(in crate::service) struct Model {
    pub(super) source: String,
    /// Only one that the receiver has named, or that has given a time.
    pub(super) transmitter: Option<TransmitterId>,
    /// The latest dated second of each transmitter that is heard, in the order of their names.
    pub(super) dated: Vec<Second>,
    pub(super) zone: Option<FixedOffset>,
    /// The hour and minute, before there is a time.
    pub(super) provisional: Option<(u8, u8)>,
    anchor: Option<Anchor>,
    /// Each second's C/N0, newest last.
    pub(super) strengths_dbhz: VecDeque<Option<f64>>,
    pub(super) points: VecDeque<Point>,
    /// This frame's symbols; or the latest, while it is not known where frames begin.
    pub(super) symbols: Vec<char>,
    pub(super) framed: bool,
    pub(super) lines: VecDeque<String>,
}

fn keep_last<T>(items: &mut VecDeque<T>, count: usize) {
    items.drain(..items.len().saturating_sub(count));
}

impl Model {
    pub(super) fn new(source: String) -> Self {
        Self { source, ..Self::default() }
    }

    pub fn log(&mut self, line: String) {
        self.lines.push_back(line);
        keep_last(&mut self.lines, KEPT_LINES);
    }

    pub fn forget_time(&mut self) {
        (self.anchor, self.provisional) = (None, None);
    }

    /// An event that is `aside` comes from another transmitter than the one that is shown.
    pub fn event(&mut self, event: &Event, aside: bool) {
        if let Event::Second(second) = event {
            self.list(second);
        }
        match event {
            _ if aside => {}
            Event::Minute(minute) => {
                (self.transmitter, self.zone) = (Some(minute.into()), Some(*minute.local.offset()));
                let anchor =
                    Anchor { utc: minute.utc, offset_s: minute.offset_s, basis: minute.basis };
                self.anchor =
                    self.anchor.filter(|old| old.offset_s > anchor.offset_s).or(Some(anchor));
            }
            Event::Second(second) => self.second(second),
            Event::Scope(scope) => self.scope(scope),
            Event::Status(status) => {
                self.transmitter = TransmitterId::of_status(status);
                match status.state {
                    State::Provisional { hour, minute } => self.provisional = Some((hour, minute)),
                    State::Carrier | State::Seconds => self.provisional = None,
                    State::Lost | State::Searching => self.forget_time(),
                    _ => {}
                }
            }
            _ => {}
        }
    }

    fn list(&mut self, second: &Second) {
        let id = TransmitterId::from(second);
        self.dated.retain(|it| !id.may_be(it) && second.offset_s - it.offset_s < LISTED_S);
        self.dated.extend(second.utc.map(|_| second.clone()));
        self.dated.sort_by_key(|it| TransmitterId::from(it).flag_value());
    }

    fn second(&mut self, second: &Second) {
        // The station of a second without a time is only the best guess.
        if second.utc.is_some() {
            self.transmitter = Some(second.into());
        }
        let offset_s = second.tracked_offset_s;
        let anchor =
            second.utc.zip(second.basis).map(|(utc, basis)| Anchor { utc, offset_s, basis });
        // Seconds have no time until a frame is confirmed. After that, none means doubt.
        self.anchor = anchor.or(self.anchor.filter(|old| old.basis == Basis::Single));
        match second.index.map(usize::from) {
            Some(index) => {
                if !self.framed {
                    let mut heard = vec![' '; index.saturating_sub(self.symbols.len())];
                    heard.extend(&self.symbols[self.symbols.len().saturating_sub(index)..]);
                    self.symbols = heard;
                }
                self.symbols.resize(index, ' ');
            }
            None => drop(self.symbols.drain(..self.symbols.len().saturating_sub(59))),
        }
        self.framed = second.index.is_some();
        self.symbols.push(second.symbol);
    }

    fn scope(&mut self, scope: &Scope) {
        self.strengths_dbhz.push_back(scope.cn0_dbhz);
        keep_last(&mut self.strengths_dbhz, PEAK_SECONDS);
        self.points.retain(|point| point.offset_s < scope.offset_s);
        let pairs = scope.envelope.iter().zip(&scope.threshold).enumerate();
        self.points.extend(pairs.map(|(index, (&envelope, &threshold))| Point {
            offset_s: scope.offset_s + index as f64 * POINT_S,
            envelope: envelope.into(),
            threshold: threshold.into(),
        }));
        keep_last(&mut self.points, KEPT_POINTS);
    }

    /// The time at a place in the input, unless what was last heard is too long before it.
    pub(super) fn time_at(&self, offset_s: f64) -> Option<(DateTime<Utc>, Basis)> {
        let Anchor { utc, basis, offset_s: heard_s } = self.anchor?;
        let (since_s, limit_s) =
            (offset_s - heard_s, if basis == Basis::Single { 130.0 } else { 5.0 });
        (since_s < limit_s).then(|| (utc + TimeDelta::milliseconds((since_s * 1e3) as i64), basis))
    }
}
