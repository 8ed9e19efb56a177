//! The JSON events as rows of CSV that are safe to open in a spreadsheet.

use serde_json::Value;

use super::printable;

/// A new column goes at the end, so that programs which count columns keep working.
const COLUMNS: [&str; 19] = [
    "type",
    "source",
    "station",
    "utc",
    "local",
    "offset_s",
    "basis",
    "cn0_dbhz",
    "summer_time",
    "leap_second",
    "dut1_s",
    "symbol",
    "minutes",
    "carrier_hz",
    "clock_error_ppm",
    "start_error_s",
    "reason",
    "frequency_hz",
    "block",
];

pub(crate) fn header() -> String {
    COLUMNS.join(",")
}

/// The row for an object from [`super::json`]. An error's message is its `reason`.
pub(crate) fn row(event: &Value) -> String {
    let key =
        |column| if column == "reason" && event["type"] == "error" { "message" } else { column };
    COLUMNS.map(|column| cell(&event[key(column)])).join(",")
}

fn cell(value: &Value) -> String {
    let mut text = match value {
        Value::Null => return String::new(),
        Value::String(text) => printable(text),
        number => return number.to_string(),
    };
    // A spreadsheet runs a cell that begins like a formula. Where its locale divides cells at
    // semicolons, one also begins after each of those.
    let starts = [0].into_iter().chain(text.match_indices(';').map(|(at, _)| at + 1));
    let is_formula = |at: &usize| {
        let rest = text[*at..].trim_start_matches([' ', '"']);
        rest.starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠'])
    };
    for at in starts.filter(is_formula).collect::<Vec<_>>().into_iter().rev() {
        text.insert(at, '\'');
    }
    if text.contains([',', '"', ';']) { format!("\"{}\"", text.replace('"', "\"\"")) } else { text }
}
