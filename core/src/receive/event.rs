//! What a receiver reports.
//!
//! Every `offset_s` is a place in the input: sample index over nominal rate, with filter delays
//! taken out.

use chrono::{DateTime, FixedOffset, Utc};

use super::cause::Cause;
use super::trace::Trace;
use crate::station::{Leap, Notices, Station};

/// One report from a [`Receiver`](crate::Receiver).
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Event {
    /// The time, once a minute.
    Minute(Minute),
    /// One second of signal.
    Second(Second),
    /// The receiver's state changed.
    Status(Status),
    /// Something disturbs the signal. Given only while listening live; see [`Summary::warnings`].
    Warning(Warning),
    /// A second of the envelope, for display.
    Scope(Scope),
    /// One decision of the receiver. Given only with [`Config::trace`](crate::Config::trace).
    Trace(Trace),
    /// The outcome, at the end: one for each transmitter that gave a time, or one that says why none did.
    Summary(Summary),
}

/// What a reported time rests on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Basis {
    /// One frame, which nothing yet confirms. Not for setting a clock.
    Single,
    /// Every field has been read twice, independently, and this minute's own signal agrees.
    Confirmed,
    /// Counted on through lost signal. In a recording, the signal has returned with the same time.
    Holdover,
}

impl Basis {
    /// The name used in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::Single => "single",
            Self::Confirmed => "confirmed",
            Self::Holdover => "holdover",
        }
    }
}

/// The start of a minute.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Minute {
    /// The station heard.
    pub station: Station,
    /// The transmitter's nominal frequency, if it can be told.
    pub frequency_hz: Option<f64>,
    /// The instant that the frame names.
    pub utc: DateTime<Utc>,
    /// The same instant in the station's zone.
    pub local: DateTime<FixedOffset>,
    /// Where in the input that instant fell.
    pub offset_s: f64,
    /// What the time rests on.
    pub basis: Basis,
    /// Carrier power over noise density; `None` for a module's level and in holdover.
    pub cn0_dbhz: Option<f64>,
    /// What the station announces besides the time.
    pub notices: Notices,
    /// The frame as heard, a character for each second; `?` where nothing was.
    pub symbols: String,
}

/// The start of a second, reported when that second is over.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Second {
    /// The station that fits best so far.
    pub station: Station,
    /// The transmitter's nominal frequency, if it can be told.
    pub frequency_hz: Option<f64>,
    /// Where the second began, by its own signal alone.
    pub offset_s: f64,
    /// Where it began by the line through the seconds so far, which is what a clock should follow.
    pub tracked_offset_s: f64,
    /// The standard deviation of `tracked_offset_s`.
    pub uncertainty_s: f64,
    /// The likeliest symbol; `?` if there is no telling.
    pub symbol: char,
    /// The second's place in its frame, once frames are found.
    pub index: Option<u8>,
    /// The instant at which it began, if that is beyond doubt.
    pub utc: Option<DateTime<Utc>>,
    /// What `utc` rests on.
    pub basis: Option<Basis>,
    /// The leap second announced for the end of this UTC day.
    pub leap_today: Option<Leap>,
    /// Carrier power over noise density, over the last few seconds.
    pub cn0_dbhz: Option<f64>,
    /// What carries `tracked_offset_s` from one second to the next.
    pub timebase: Timebase,
    /// The carrier's phase in this second, if it could be measured and its cycles counted.
    pub phase: Option<Phase>,
}

/// What the sample clock is measured against.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Timebase {
    /// The edges of the seconds, or a phase code's marks.
    #[default]
    Edges,
    /// The carrier's phase. See [`Config::one_clock`](crate::Config::one_clock).
    Carrier,
    /// The edges, because they show that tuning and sampling do not share one clock as claimed.
    Refused,
}

impl Timebase {
    /// The name used in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::Edges => "edges",
            Self::Carrier => "carrier",
            Self::Refused => "refused",
        }
    }
}

/// The carrier's phase in the middle of one second, without the station's own modulation.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Phase {
    /// How much time the radio's oscillator has gained on the station's, from an arbitrary start.
    pub time_error_s: f64,
    /// The standard deviation that noise gives it.
    pub uncertainty_s: f64,
    /// Where in the input the unbroken count of cycles began. Time errors compare only if they
    /// have the same.
    pub since_s: f64,
    /// The carrier's frequency on the air.
    pub radio_hz: f64,
    /// False if the radio's tuning is not known. The time error then has an arbitrary slope too.
    pub is_absolute: bool,
}

/// How far a receiver has come, or what is wrong with its input.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum State {
    /// No carrier yet.
    Searching,
    /// A carrier, but no seconds yet.
    Carrier,
    /// Seconds, but no time yet.
    Seconds,
    /// The time of day in the station's zone, not yet certain.
    Provisional {
        /// 0 to 23.
        hour: u8,
        /// 0 to 59.
        minute: u8,
    },
    /// The time is known.
    Locked,
    /// The signal is gone, or no longer agrees with the time it gave.
    Lost,
    /// Warning: the input reaches full scale.
    Clipping,
    /// Warning: the input does not vary.
    Silent,
}

impl State {
    /// The name used in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::Searching => "searching",
            Self::Carrier => "carrier",
            Self::Seconds => "seconds",
            Self::Provisional { .. } => "provisional",
            Self::Locked => "locked",
            Self::Lost => "lost",
            Self::Clipping => "clipping",
            Self::Silent => "silent",
        }
    }
}

/// A change of [`State`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Status {
    /// Where in the input it changed.
    pub offset_s: f64,
    /// The new state.
    pub state: State,
    /// The station that fits best so far.
    pub station: Option<Station>,
    /// The transmitter's nominal frequency, if it can be told.
    pub frequency_hz: Option<f64>,
    /// Where the carrier sits in the stream.
    pub carrier_hz: Option<f64>,
    /// Carrier power over noise density.
    pub cn0_dbhz: Option<f64>,
}

/// A disturbance that has just been found.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Warning {
    /// Where in the input it was found.
    pub offset_s: f64,
    /// What it is, for people.
    pub message: String,
}

/// One second of the most promising signal, whether or not it decodes.
///
/// Unless the receiver is live, a second may come again for a better carrier.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Scope {
    /// Where in the input the first point lies. The points are 10 ms apart.
    pub offset_s: f64,
    /// The carrier's amplitude, or a module's level.
    pub envelope: Vec<f32>,
    /// The slicer's threshold at each point.
    pub threshold: Vec<f32>,
    /// The carrier's phase at each point, from its mean; empty for a module's level.
    pub phase_rad: Vec<f32>,
    /// Where the carrier sits in the stream; `None` for a module's level.
    pub carrier_hz: Option<f64>,
    /// Carrier power over noise density, as it was last measured.
    pub cn0_dbhz: Option<f64>,
}

/// The outcome for one transmitter, or for an input that gave no time.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Summary {
    /// The station heard. With no time, it is named only if its own pattern was found.
    pub station: Option<Station>,
    /// The transmitter's nominal frequency, if it can be told.
    pub frequency_hz: Option<f64>,
    /// How many minutes were reported.
    pub minutes: u64,
    /// Where the carrier sits in the stream.
    pub carrier_hz: Option<f64>,
    /// How much faster than its nominal rate the input was sampled.
    pub clock_error_ppm: Option<f64>,
    /// The standard deviation of `clock_error_ppm`.
    pub clock_uncertainty_ppm: Option<f64>,
    /// What `clock_error_ppm` was measured against.
    pub timebase: Timebase,
    /// How fast the carrier says that the radio's oscillator runs, if the tuning is known.
    pub carrier_error_ppm: Option<f64>,
    /// Carrier power over noise density.
    pub cn0_dbhz: Option<f64>,
    /// The length of the input.
    pub duration_s: f64,
    /// Why there is no time, and what to try, in words.
    pub reason: Option<String>,
    /// The same, for programs.
    pub cause: Option<Cause>,
    /// What disturbed the signal at its worst, for people: a line, impulses or drift.
    pub warnings: Vec<String>,
}

impl Summary {
    pub(super) fn empty(duration_s: f64) -> Self {
        Self {
            station: None,
            frequency_hz: None,
            minutes: 0,
            carrier_hz: None,
            clock_error_ppm: None,
            clock_uncertainty_ppm: None,
            timebase: Timebase::Edges,
            carrier_error_ppm: None,
            cn0_dbhz: None,
            duration_s,
            reason: None,
            warnings: Vec::new(),
            cause: None,
        }
    }
}
