//! Recognising longwave's own results, whose numbers and symbols would pass for a module's log.

use serde_json::Value;

use crate::error::{Error, Result};

/// The values of `type` in `docs/json.md`.
const EVENT_TYPES: [&str; 9] =
    ["minute", "second", "status", "summary", "clock", "error", "frame", "recording", "device"];
/// Each event has one of these keys. A module's logger that writes JSON is unlikely to.
const EVENT_KEYS: [&str; 3] = ["source", "fields", "rates"];
const FIRST_CSV_COLUMNS: [&str; 4] = ["type", "source", "station", "utc"];
const PHASE_LOG_TITLE: &str = "# longwave phase log";

/// Refuses a line that shows its file to be something that longwave wrote.
pub(super) fn refuse(line: &str) -> Result<()> {
    let recording = "give the recording or the module's log that these results came from";
    let (what, way_out) = if is_event(line) {
        ("longwave's own JSON Lines output", recording)
    } else if is_csv_header(line) {
        ("longwave's own CSV output", recording)
    } else if line.starts_with(PHASE_LOG_TITLE) {
        ("a phase log", "draw it from a file, as in: longwave plot phase.log -o phase.png")
    } else {
        return Ok(());
    };
    Err(Error::new(format!("it is {what}, and holds no signal")).try_this(way_out))
}

fn is_event(line: &str) -> bool {
    serde_json::from_str::<Value>(line).is_ok_and(|event| {
        event["type"].as_str().is_some_and(|name| EVENT_TYPES.contains(&name))
            && EVENT_KEYS.iter().any(|key| event.get(key).is_some())
    })
}

/// A spreadsheet may have saved it again, with quotes or another separator.
fn is_csv_header(line: &str) -> bool {
    let names = line.split([',', ';', '\t']).map(|name| name.trim_matches('"'));
    names.take(FIRST_CSV_COLUMNS.len()).eq(FIRST_CSV_COLUMNS)
}
