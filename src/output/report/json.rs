//! Events as JSON objects. `Value`'s `Display` writes each on one line.

use serde_json::{Value, json};

use super::rfc3339;
use crate::error::Error;
use crate::output::transmitter::TransmitterId;
use crate::receive::{Basis, Cause, Event, Minute, Second, State, Status, Summary};
use crate::station::{Leap, Notices, Station};

/// A number with no more digits than mean something; `null` if it is not finite.
pub(crate) fn rounded(number: impl Into<Option<f64>>, decimals: i32) -> Value {
    let scale = 10f64.powi(decimals);
    // Adding zero turns -0.0 into 0.0.
    json!(number.into().map(|number| (number * scale).round() / scale + 0.0))
}

/// The object for an event; `None` for those that are only for display. Callers may add keys.
///
/// `block` is the block of a flowgraph that gave it.
pub(crate) fn event(source: &str, block: Option<&str>, event: &Event) -> Option<Value> {
    let (kind, station, rest) = match event {
        Event::Minute(it) => ("minute", Some(it.station), minute(it)),
        Event::Second(it) => ("second", Some(it.station), second(it)),
        Event::Status(it) => ("status", it.station, status(it)),
        Event::Trace(it) => ("trace", it.station, super::trace::keys(it)),
        Event::Summary(it) => ("summary", it.station, summary(it)),
        _ => return None,
    };
    let mut all = json!({ "type": kind, "source": source, "station": station.map(Station::name) });
    if !matches!(event, Event::Trace(_)) {
        all["frequency_hz"] = json!(TransmitterId::of_event(event).and_then(|it| it.frequency_hz));
    }
    if let Some(block) = block {
        all["block"] = json!(block);
    }
    extend(&mut all, rest);
    Some(all)
}

/// The object for an input that could not be read.
pub(crate) fn error(source: &str, error: &Error) -> Value {
    json!({ "type": "error", "source": source, "message": error.message, "try": error.way_out })
}

/// Adds the keys of one object to another.
pub(crate) fn extend(object: &mut Value, more: Value) {
    if let (Value::Object(object), Value::Object(more)) = (object, more) {
        object.extend(more);
    }
}

fn leap_name(leap: Leap) -> &'static str {
    match leap {
        Leap::Insert => "insert",
        Leap::Remove => "remove",
    }
}

fn minute(minute: &Minute) -> Value {
    let mut all = json!({
        "utc": rfc3339(&minute.utc, true),
        "local": rfc3339(&minute.local, false),
        "offset_s": rounded(minute.offset_s, 6),
        "basis": minute.basis.name(),
        "cn0_dbhz": rounded(minute.cn0_dbhz, 1),
    });
    extend(&mut all, notices(&minute.notices));
    all["symbols"] = json!(minute.symbols);
    all
}

/// A key for each announcement that was heard.
pub(super) fn notices(notices: &Notices) -> Value {
    let announced = [
        ("summer_time", json!(notices.summer_time)),
        ("summer_time_change", json!(notices.summer_time_change)),
        ("leap_second", json!(notices.leap_second)),
        ("leap_direction", json!(notices.leap_direction.map(leap_name))),
        ("dut1_s", rounded(notices.dut1_s, 1)),
        ("call_sign", json!(notices.call_sign)),
        ("outage", json!(notices.outage)),
        ("transmitter_fault", json!(notices.transmitter_fault)),
        ("holiday", json!(notices.holiday)),
    ];
    announced.into_iter().filter(|(_, value)| !value.is_null()).collect()
}

fn second(second: &Second) -> Value {
    json!({
        "offset_s": rounded(second.offset_s, 7),
        "symbol": second.symbol,
        "utc": second.utc.map(|utc| rfc3339(&utc, true)),
        "basis": second.basis.map(Basis::name),
        "index": second.index,
        "tracked_offset_s": rounded(second.tracked_offset_s, 7),
        "uncertainty_s": rounded(second.uncertainty_s, 7),
        "leap_today": second.leap_today.map(leap_name),
        "cn0_dbhz": rounded(second.cn0_dbhz, 1),
        "timebase": second.timebase.name(),
    })
}

fn status(status: &Status) -> Value {
    let mut all = json!({
        "state": status.state.name(),
        "offset_s": rounded(status.offset_s, 3),
        "carrier_hz": rounded(status.carrier_hz, 2),
        "cn0_dbhz": rounded(status.cn0_dbhz, 1),
    });
    if let State::Provisional { hour, minute } = status.state {
        extend(&mut all, json!({ "hour": hour, "minute": minute }));
    }
    all
}

fn summary(summary: &Summary) -> Value {
    let mut all = json!({
        "minutes": summary.minutes,
        "carrier_hz": rounded(summary.carrier_hz, 2),
        "clock_error_ppm": null,
        "reason": summary.reason,
        "cause": summary.cause.as_ref().map(Cause::name),
        "cn0_dbhz": rounded(summary.cn0_dbhz, 1),
        "duration_s": rounded(summary.duration_s, 3),
    });
    extend(&mut all, super::clock::keys(summary));
    all
}
