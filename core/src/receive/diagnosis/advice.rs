//! The words for each cause, and what to do about it.

use std::ops::Range;

use chrono::{DateTime, NaiveTime, Utc};

use crate::receive::cause::Cause;
use crate::receive::event::Summary;
use crate::station::{Refusal, Station, UtcMinute};

const LONGER: &str = "record at least 2 minutes";
const MEND: &str = "if the transmitter is yours, mend it";

impl Cause {
    /// The cause and what to do, for people. `wanted` is the only station that was looked for.
    pub(super) fn words(&self, summary: &Summary, wanted: Option<Station>) -> String {
        let named = |station: Option<Station>, or: &str| {
            station.map_or(or.to_owned(), |station| station.to_string())
        };
        let (station, sought) =
            (named(summary.station, "a signal"), named(wanted, "a time signal"));
        let place = summary.carrier_hz.map_or(String::new(), |hz| format!(" at {hz:.1} Hz"));
        let read = |provisional: &Option<NaiveTime>| {
            let words =
                |time: NaiveTime| format!(", which read {} (provisional)", time.format("%H:%M"));
            provisional.map_or(String::new(), words)
        };
        let utc = |time: &DateTime<Utc>| time.format("%Y-%m-%d %H:%M UTC").to_string();
        match self {
            Self::Empty => "the input holds no samples; check the recording".into(),
            Self::Silent => "the input is silent; check the cable, the channel and the gain".into(),
            Self::NoCarrier => format!(
                "no keyed carrier: nothing like {sought} stands out of the noise; \
                 check the tuning and the sample format, or record for longer"
            ),
            Self::NotKeyed => format!(
                "no keyed carrier: the strongest line{place} is not keyed like {sought}; \
                 check the tuning"
            ),
            Self::UnknownCode => format!(
                "unknown code: there are pulses once a second{place}, but they do not make \
                 the frames of {}; check the tuning, or what is sent",
                named(wanted, "any station that we know")
            ),
            Self::TooShort { provisional } => format!(
                "too short: no whole, clear frame in {:.1} s of input{}; {LONGER} of the signal",
                summary.duration_s,
                read(provisional)
            ),
            Self::TooWeak { provisional } => {
                let what = match (summary.cn0_dbhz, summary.station) {
                    (Some(cn0), Some(_)) => format!("{station}{place} has {cn0:.0} dB-Hz"),
                    (Some(cn0), None) => {
                        format!(
                            "a carrier{place} has {cn0:.0} dB-Hz, too little to tell what it is"
                        )
                    }
                    (None, _) => "the pulses are ragged".into(),
                };
                let read = read(provisional);
                format!("too weak: {what}{read}; record for longer, or turn or move the antenna")
            }
            Self::Disturbed => format!(
                "disturbed: {station} is strong enough, but its seconds leave the time in doubt; \
                 record for longer, and look for interference or lost samples"
            ),
            Self::WrongRate { given_hz, true_hz } => {
                let period_s = true_hz / given_hz;
                let digits = if (period_s - 1.0).abs() < 0.02 { 3 } else { 2 };
                format!(
                    "wrong rate: seconds of {period_s:.digits$} s, which read as {station} when \
                     corrected, so the rate is probably {true_hz} and not {given_hz}"
                )
            }
            Self::OtherStation => format!("another station: it is {station}, and not {sought}"),
            Self::Inverted => format!(
                "inverted keying: it has {station}'s frames, but the carrier is high where it \
                 should be low; {MEND}"
            ),
            Self::Swapped => format!(
                "ones and zeros are swapped: {station}'s frames are valid only with the two \
                 exchanged; {MEND}"
            ),
            Self::BadFrames { refusal, broken, frames } => {
                let rule = summary.station.map_or(refusal.to_string(), |it| rule(it, refusal));
                let doubt = if *broken == 1 {
                    "record for longer to rule out interference, and "
                } else {
                    ""
                };
                format!("bad frames from {station}, {broken} of {frames}: {rule}; {doubt}{MEND}")
            }
            Self::OutOfSequence { first, next } => format!(
                "frames out of sequence: {station} names {} and, a minute later, {}; {MEND}",
                utc(first),
                utc(next)
            ),
            Self::PhaseContradicts { second, amplitude, phase } => format!(
                "{station}'s phase code contradicts its amplitude code: the amplitude names {}, \
                 but the phase {}; {MEND}",
                utc(amplitude),
                phase.as_ref().map_or(format!("bit in second {second} does not fit that"), utc)
            ),
        }
    }
}

/// The rule that was broken, with its seconds.
fn rule(station: Station, refusal: &Refusal) -> String {
    let marker = station.description().shapes.len() - 1;
    let is_marker = |second: usize| {
        let frame = station.frame(UtcMinute(0), &Default::default());
        frame.slots().get(second).is_some_and(|slot| usize::from(slot.symbol) == marker)
    };
    let fields: &[&str] = match refusal {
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
    let own = station.fields().iter().filter(|field| fields.contains(&field.name));
    match own.map(|field| span(&field.seconds)).collect::<Vec<_>>().join(" and ") {
        spans if spans.is_empty() => refusal.to_string(),
        spans if spans.contains('-') => format!("{refusal} (seconds {spans})"),
        second => format!("{refusal} (second {second})"),
    }
}
