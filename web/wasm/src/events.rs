//! The receiver's events as JSON. `../src/events.ts` gives their types.

use longwave_core::{Basis, Cause, Event, Leap, Notices, Second, State, Station};
use serde_json::{Value, json};

/// A transmitter whose latest second is this far behind another's has stopped. Derived: channels
/// report up to a second apart, so two seconds of lag are normal.
const MAX_LAG_S: f64 = 2.5;

/// Writes the events of one input. The page shows one row of seconds, so of a station's
/// transmitters only one gives them, until it stops or another has a confirmed time and it has not.
#[derive(Default)]
pub struct Writer {
    /// The last second that was written for each station.
    shown: Vec<Second>,
}

impl Writer {
    pub fn json(&mut self, events: &[Event]) -> Value {
        let is_wanted = |event: &&Event| match event {
            Event::Second(second) => self.shows(second),
            _ => true,
        };
        events.iter().filter(is_wanted).filter_map(event).collect()
    }

    fn shows(&mut self, second: &Second) -> bool {
        let is_confirmed = |it: &Second| it.basis == Some(Basis::Confirmed);
        let keeps_its_place = |last: &Second| {
            let lead_s = second.tracked_offset_s - last.tracked_offset_s;
            let is_better = lead_s > -0.5 && is_confirmed(second) && !is_confirmed(last);
            last.station == second.station
                && last.frequency_hz != second.frequency_hz
                && lead_s < MAX_LAG_S
                && !is_better
        };
        if self.shown.iter().any(keeps_its_place) {
            return false;
        }
        self.shown.retain(|last| last.station != second.station);
        self.shown.push(second.clone());
        true
    }
}

/// "40 kHz", if the station has several transmitters and it is known which one is heard.
fn frequency(station: Station, frequency_hz: Option<f64>) -> Option<String> {
    frequency_hz.filter(|_| station.carriers_hz().count() > 1).map(|hz| format!("{} kHz", hz / 1e3))
}

fn event(event: &Event) -> Option<Value> {
    let name = |station: Option<Station>| station.map(|station| station.to_string());
    Some(match event {
        Event::Minute(minute) => json!({
            "type": "minute",
            "station": minute.station.to_string(),
            "unix_s": minute.utc.timestamp(),
            "zone_minutes": minute.local.offset().local_minus_utc() / 60,
            "offset_s": minute.offset_s,
            "basis": minute.basis.name(),
            "cn0_dbhz": minute.cn0_dbhz,
            "notices": frequency(minute.station, minute.frequency_hz)
                .into_iter()
                .chain(notices(&minute.notices))
                .collect::<Vec<_>>(),
        }),
        Event::Second(second) => json!({
            "type": "second",
            "station": second.station.to_string(),
            "offset_s": second.tracked_offset_s,
            "symbol": second.symbol,
            "in_phase": !second.station.keys_amplitude(),
            "index": second.index,
            "unix_s": second.utc.map(|utc| utc.timestamp()),
            "basis": second.basis.map(Basis::name),
        }),
        Event::Status(status) => json!({
            "type": "status",
            "state": status.state.name(),
            "station": name(status.station),
            "time_of_day": match status.state {
                State::Provisional { hour, minute } => Some(format!("{hour:02}:{minute:02}")),
                _ => None,
            },
        }),
        Event::Scope(scope) => json!({
            "type": "scope",
            "offset_s": scope.offset_s,
            "envelope": scope.envelope,
            "threshold": scope.threshold,
            "phase_rad": scope.phase_rad,
            "carrier_hz": scope.carrier_hz,
            "cn0_dbhz": scope.cn0_dbhz,
        }),
        Event::Summary(summary) => json!({
            "type": "summary",
            "station": summary.station.map(|station| match frequency(station, summary.frequency_hz) {
                Some(frequency) => format!("{station} {frequency}"),
                None => station.to_string(),
            }),
            "minutes": summary.minutes,
            "carrier_hz": summary.carrier_hz,
            "clock_error_ppm": summary.clock_error_ppm,
            "cn0_dbhz": summary.cn0_dbhz,
            "reason": summary.reason,
            "cause": summary.cause.as_ref().map(Cause::name),
        }),
        _ => return None,
    })
}

/// The announcements that are in force, in words.
fn notices(notices: &Notices) -> Vec<String> {
    let flag = |set: Option<bool>, words: &str| (set == Some(true)).then(|| words.to_owned());
    let leap = match notices.leap_direction {
        Some(Leap::Remove) => "negative leap second announced",
        _ => "leap second announced",
    };
    let all = [
        flag(notices.summer_time, "summer time"),
        flag(notices.summer_time_change, "clock change announced"),
        flag(notices.leap_second, leap),
        notices.dut1_s.map(|dut1_s| format!("DUT1 {dut1_s:+.1} s")),
        flag(notices.call_sign, "call sign"),
        notices.outage.as_ref().map(|outage| format!("outage: {outage}")),
        flag(notices.transmitter_fault, "transmitter fault"),
        flag(notices.holiday, "holiday"),
    ];
    all.into_iter().flatten().collect()
}
