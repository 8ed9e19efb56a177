//! Events as lines for people.

use std::io::IsTerminal;

use super::page::wrapped;
use super::printable;
use crate::error::Error;
use crate::output::transmitter::TransmitterId;
use crate::receive::{Basis, Event, Minute, Second, State, Status, Summary};
use crate::station::{Leap, Notices};

/// The line for an event; `None` for those that are only for display.
pub(crate) fn event(event: &Event) -> Option<String> {
    Some(match event {
        Event::Minute(it) => minute(it),
        Event::Second(it) => second(it),
        Event::Status(it) => status(it),
        Event::Trace(it) => super::trace::line(it),
        Event::Summary(it) => summary(it),
        _ => return None,
    })
}

/// An error as it is shown on standard error. A log keeps its message on one line, and the way
/// out stays whole to be copied.
pub(crate) fn error(error: &Error) -> String {
    let mut message = format!("error: {}", printable(&error.message));
    if std::io::stderr().is_terminal() {
        message = wrapped(&message).join("\n");
    }
    Error { message, way_out: error.way_out.as_deref().map(printable) }.to_string()
}

pub(super) fn joined(parts: impl IntoIterator<Item = Option<String>>, between: &str) -> String {
    parts.into_iter().flatten().collect::<Vec<_>>().join(between)
}

fn hertz(hz: f64) -> String {
    // Adding zero turns -0.0 into 0.0.
    format!("{:.2} Hz", (hz * 100.0).round() / 100.0 + 0.0)
}

pub(super) fn strength(cn0_dbhz: Option<f64>) -> Option<String> {
    cn0_dbhz.map(|cn0| format!("{cn0:.0} dB-Hz"))
}

fn minute(minute: &Minute) -> String {
    let basis = if minute.basis == Basis::Single { "unconfirmed" } else { minute.basis.name() };
    let transmitter = TransmitterId::from(minute);
    // A name with a frequency leaves one column less, if the line is to fit in 80.
    let space = if transmitter.distinguishing_hz().is_some() { " " } else { "  " };
    format!(
        "{}  {transmitter}  {}{space}{:9.3} s  {basis}",
        minute.utc.format("%Y-%m-%d %H:%M:%S UTC"),
        minute.local.format("%a %H:%M %:z"),
        minute.offset_s,
    )
}

/// The announcements that are in force, in words.
pub(crate) fn notices(notices: &Notices) -> String {
    let flag = |set: Option<bool>, words: &str| (set == Some(true)).then(|| words.to_owned());
    let leap = match notices.leap_direction {
        Some(Leap::Remove) => "negative leap second announced",
        _ => "leap second announced",
    };
    let parts = [
        flag(notices.summer_time, "summer time"),
        flag(notices.summer_time_change, "clock change announced"),
        flag(notices.leap_second, leap),
        notices.dut1_s.map(|dut1_s| format!("DUT1 {dut1_s:+.1} s")),
        flag(notices.call_sign, "call sign"),
        notices.outage.as_ref().map(|outage| format!("outage: {outage}")),
        flag(notices.transmitter_fault, "transmitter fault"),
        flag(notices.holiday, "holiday"),
    ];
    joined(parts, ", ")
}

fn second(second: &Second) -> String {
    let index = second.index.map_or("--".into(), |index| format!("{index:02}"));
    // Until frames are found, the station is only a guess.
    let transmitter = second.index.map(|_| TransmitterId::from(second));
    let parts = [
        Some(format!("  second {index}  {}  at {:11.6} s", second.symbol, second.offset_s)),
        strength(second.cn0_dbhz),
        second.utc.map(|utc| utc.format("%H:%M:%S UTC").to_string()),
        transmitter.filter(|it| it.distinguishing_hz().is_some()).map(|it| it.to_string()),
    ];
    joined(parts, "  ")
}

fn status(status: &Status) -> String {
    let state = match status.state {
        State::Searching => "searching for a carrier".into(),
        State::Carrier => "carrier found".into(),
        State::Seconds => "seconds found".into(),
        State::Provisional { hour, minute } => format!("{hour:02}:{minute:02} (provisional)"),
        State::Locked => "locked".into(),
        State::Lost => "signal lost".into(),
        State::Clipping => "warning: the input is clipping; lower the gain".into(),
        State::Silent => "warning: the input is silent".into(),
        other => other.name().into(),
    };
    let parts = [
        Some(state),
        TransmitterId::of_status(status).map(|it| it.to_string()),
        status.carrier_hz.map(hertz),
        strength(status.cn0_dbhz),
    ];
    joined(parts, ", ")
}

/// `count` of a thing whose plural takes an s.
pub(crate) fn counted(count: u64, thing: &str) -> String {
    format!("{count} {thing}{}", if count == 1 { "" } else { "s" })
}

fn summary(summary: &Summary) -> String {
    let Some(transmitter) = TransmitterId::of_summary(summary).filter(|_| summary.minutes > 0)
    else {
        return format!("no time: {}", printable(summary.reason.as_deref().unwrap_or("no signal")));
    };
    let parts = [
        Some(format!("{transmitter}: {}", counted(summary.minutes, "minute"))),
        summary.carrier_hz.map(|hz| format!("carrier at {}", hertz(hz))),
        strength(summary.cn0_dbhz),
        super::clock::words(summary),
    ];
    joined(parts, ", ")
}
