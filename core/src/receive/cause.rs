//! The causes of there being no time.

use chrono::{DateTime, NaiveTime, Utc};

use crate::station::Refusal;

/// Why an input gave no time. The station, the carrier and its strength are in the [`Summary`](crate::Summary).
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Cause {
    /// There were no samples.
    Empty,
    /// All samples were alike.
    Silent,
    /// Nothing stands out of the noise.
    NoCarrier,
    /// The strongest carrier has no seconds of a station that was looked for.
    NotKeyed,
    /// There are clear seconds, but they make no station's frames.
    UnknownCode,
    /// There was not enough of the signal.
    TooShort {
        /// What a part of a frame read, in the station's zone. Nothing has checked it.
        provisional: Option<NaiveTime>,
    },
    /// The signal is weak, or a module's pulses are ragged.
    TooWeak {
        /// What the frames seem to read, in the station's zone.
        provisional: Option<NaiveTime>,
    },
    /// A station's signal is strong, yet its seconds leave the time in doubt.
    Disturbed,
    /// A second station or a steady carrier shares the carrier, and the two could not be separated.
    TwoSignals,
    /// The signal has a station's frames only at another sample rate.
    WrongRate {
        /// The rate that was given.
        given_hz: f64,
        /// The rate at which the frames were found.
        true_hz: f64,
    },
    /// The signal has the frames of a station that was not looked for.
    OtherStation,
    /// The carrier is high where the station's is low, and the reverse.
    Inverted,
    /// The frames are valid only with their ones and zeros exchanged.
    Swapped,
    /// Clear frames break one of the station's rules.
    BadFrames {
        /// The first rule that they break.
        refusal: Refusal,
        /// How many frames break it.
        broken: usize,
        /// How many frames were judged.
        frames: usize,
    },
    /// Two valid frames, a minute apart, name times that are not.
    OutOfSequence {
        /// What the earlier frame names.
        first: DateTime<Utc>,
        /// What the later one names.
        next: DateTime<Utc>,
    },
    /// A frame's amplitude code and its phase code disagree.
    PhaseContradicts {
        /// The first second whose phase bit does not fit.
        second: usize,
        /// What the amplitude code names.
        amplitude: DateTime<Utc>,
        /// What the phase code names, if it has a time of its own and that is valid.
        phase: Option<DateTime<Utc>>,
    },
}

impl Cause {
    /// The name used in JSON.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Empty => "empty",
            Self::Silent => "silent",
            Self::NoCarrier => "no_carrier",
            Self::NotKeyed => "not_keyed",
            Self::UnknownCode => "unknown_code",
            Self::TooShort { .. } => "too_short",
            Self::TooWeak { .. } => "too_weak",
            Self::Disturbed => "disturbed",
            Self::TwoSignals => "two_signals",
            Self::WrongRate { .. } => "wrong_rate",
            Self::OtherStation => "other_station",
            Self::Inverted => "inverted",
            Self::Swapped => "swapped",
            Self::BadFrames { .. } => "bad_frames",
            Self::OutOfSequence { .. } => "out_of_sequence",
            Self::PhaseContradicts { .. } => "phase_contradicts",
        }
    }
}
