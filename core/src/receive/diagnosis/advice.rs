//! The message for each cause of there being no time.
//!
//! A message has the form "summary: details; advice". A table of recordings shows only the part
//! before the first colon or semicolon, and a flowgraph adds its own advice at the first semicolon.

use std::ops::Range;

use chrono::{DateTime, NaiveTime, Utc};

use crate::receive::cause::Cause;
use crate::receive::event::Summary;
use crate::station::{Refusal, Station, UtcMinute};

/// The advice for every fault in what was transmitted.
const CHECK_ENCODER: &str = "if this is your own transmitter, check its encoder";

impl Cause {
    /// The cause and what to do, for people. `wanted` is the only station that was looked for.
    pub(super) fn words(&self, summary: &Summary, wanted: Option<Station>) -> String {
        let station = summary.station.map_or("a signal".into(), |it| it.to_string());
        let sought = wanted.map_or("a time signal".into(), |it| it.to_string());
        let at_frequency = summary.carrier_hz.map_or(String::new(), |hz| format!(" at {hz:.1} Hz"));
        let utc = |time: &DateTime<Utc>| time.format("%Y-%m-%d %H:%M UTC").to_string();
        match self {
            Self::Empty => "the input holds no samples; check the recording".into(),
            Self::Silent => "the input is silent; check the cable, the channel and the gain".into(),
            Self::NoCarrier => format!(
                "no keyed carrier: nothing like {sought} is above the noise; \
                 check the tuning and the sample format, or record for longer"
            ),
            Self::NotKeyed => format!(
                "no keyed carrier: the strongest carrier{at_frequency} is not keyed like {sought}; \
                 check the tuning"
            ),
            Self::UnknownCode => format!(
                "unknown code: there are pulses once a second{at_frequency}, but they do not form \
                 the frames of {}; check the tuning, or what the transmitter sends",
                wanted.map_or("any supported station".into(), |it| it.to_string())
            ),
            Self::TooShort { provisional } => format!(
                "too short: no whole, clear frame in {:.1} s of input{}; \
                 record at least 2 minutes of the signal",
                summary.duration_s,
                provisional_clause(*provisional)
            ),
            Self::TooWeak { provisional } => {
                let strength = match (summary.cn0_dbhz, summary.station) {
                    (Some(cn0), Some(_)) => format!("{station}{at_frequency} has {cn0:.0} dB-Hz"),
                    (Some(cn0), None) => {
                        format!("an unknown carrier{at_frequency} has {cn0:.0} dB-Hz")
                    }
                    (None, _) => "the pulses are irregular".into(),
                };
                let time = provisional_clause(*provisional);
                format!(
                    "too weak: {strength}{time}; record for longer, or turn or move the antenna"
                )
            }
            Self::Disturbed => format!(
                "disturbed: {station} is strong enough, but its symbols do not give a certain time; \
                 record for longer, and look for interference or lost samples"
            ),
            Self::TwoSignals => format!(
                "two signals: a second station or a steady carrier shares the carrier{at_frequency}, \
                 and they could not be separated; record for longer, or turn the antenna to weaken \
                 one of them"
            ),
            Self::WrongRate { given_hz, true_hz } => {
                let period_s = true_hz / given_hz;
                let digits = if (period_s - 1.0).abs() < 0.02 { 3 } else { 2 };
                format!(
                    "wrong rate: the signal has seconds of {period_s:.digits$} s and decodes as \
                     {station} when corrected, so the rate is probably {true_hz} and not {given_hz}"
                )
            }
            Self::OtherStation => format!("another station: the signal is {station}, not {sought}"),
            Self::Inverted => format!(
                "inverted keying: the signal has {station}'s frames, but the carrier is high where \
                 it should be low; {CHECK_ENCODER}"
            ),
            Self::Swapped => format!(
                "ones and zeros are swapped: {station}'s frames are valid only with the two \
                 exchanged; {CHECK_ENCODER}"
            ),
            Self::BadFrames { refusal, broken, frames } => format!(
                "bad frames from {station}, {broken} of {frames}: {}; {}{CHECK_ENCODER}",
                summary.station.map_or(refusal.to_string(), |it| describe_rule(it, refusal)),
                if *broken == 1 { "record for longer to rule out interference, and " } else { "" }
            ),
            Self::OutOfSequence { first, next } => format!(
                "frames out of sequence: {station} sends {} and, a minute later, {}; {CHECK_ENCODER}",
                utc(first),
                utc(next)
            ),
            Self::PhaseContradicts { second, amplitude, phase } => format!(
                "{station}'s phase code contradicts its amplitude code: the amplitude gives {}, \
                 but the phase {}; {CHECK_ENCODER}",
                utc(amplitude),
                phase.map_or(format!("bit in second {second} disagrees"), |it| format!(
                    "gives {}",
                    utc(&it)
                ))
            ),
        }
    }
}

/// The message for [`Cause::Disturbed`] when the seconds were seen to step so many times.
pub(super) fn steps_words(summary: &Summary, steps: usize) -> String {
    let station = summary.station.map_or("the signal".into(), |it| it.to_string());
    let how_often = if steps == 1 { "once".into() } else { format!("{steps} times") };
    format!(
        "disturbed: {station} has clear seconds, but their timing jumps {how_often}; \
         look for lost samples, as from an overloaded computer, USB port or network"
    )
}

/// A clause with the time of day that was read but not checked; empty if there is none.
fn provisional_clause(time: Option<NaiveTime>) -> String {
    time.map_or(String::new(), |it| format!(", with a provisional time of {}", it.format("%H:%M")))
}

/// Describes the rule that a frame breaks, with the seconds of the fields that it concerns.
fn describe_rule(station: Station, refusal: &Refusal) -> String {
    let marker = station.description().shapes.len() - 1;
    let is_marker = |second: usize| {
        let frame = station.frame(UtcMinute(0), &Default::default());
        frame.slots().get(second).is_some_and(|slot| usize::from(slot.symbol) == marker)
    };
    let field_names: &[&str] = match refusal {
        Refusal::FixedBit(second) if is_marker(*second) => {
            return format!("the marker in second {second} is missing");
        }
        Refusal::ImpossibleTime { hour: 24.., .. } | Refusal::Digit("time") => &["hour"],
        Refusal::ImpossibleTime { .. } => &["minute"],
        Refusal::ImpossibleDate | Refusal::Digit("date") => &["day", "month", "day of year"],
        Refusal::Digit(field) => &[field],
        Refusal::Weekday(_) => &["weekday"],
        Refusal::LeapYear(_) => &["leap year"],
        Refusal::Zone => &["zone", "summer time"],
        Refusal::Dut1 => &["DUT1"],
        _ => &[],
    };
    let span = |seconds: &Range<usize>| match seconds.len() {
        1 => seconds.start.to_string(),
        _ => format!("{}-{}", seconds.start, seconds.end - 1),
    };
    let fields = station.fields().iter().filter(|field| field_names.contains(&field.name));
    let spans = fields.map(|field| span(&field.seconds)).collect::<Vec<_>>().join(" and ");
    let unit = if spans.contains('-') { "seconds" } else { "second" };
    if spans.is_empty() { refusal.to_string() } else { format!("{refusal} ({unit} {spans})") }
}
