//! A frame's symbols, with what each field says.

use super::text;
use crate::station::{Decoded, Leap, Station};

/// The lines that explain a frame. `symbols` has a character for each second, and `phase` a bit.
pub(crate) fn explanation(
    station: Station,
    symbols: &str,
    phase: Option<&str>,
    decoded: &Decoded,
) -> Vec<String> {
    let utc = decoded.named.start().format("%Y-%m-%d %H:%M UTC");
    let local = decoded.local.format("%A %Y-%m-%d %H:%M %:z");
    let instant = if station.description().names_next_minute { "end" } else { "start" };
    let mut lines = vec![format!("{station}: {utc} ({local}) at the {instant} of this frame")];
    lines.extend(Some(text::notices(&decoded.notices)).filter(|words| !words.is_empty()));
    lines.push(String::new());
    lines.push("second   0         10        20        30        40        50".to_owned());
    lines.push(format!("symbols  {symbols}"));
    lines.extend(phase.map(|bits| format!("phase    {bits}")));
    lines.push(String::new());

    let symbols = station.in_ordinary_places(symbols.chars().map(Some).collect());
    for field in station.fields() {
        let own: String = symbols[field.seconds.clone()].iter().flatten().collect();
        let seconds = match (field.seconds.start, field.seconds.end - 1) {
            (first, last) if first == last => first.to_string(),
            (first, last) => format!("{first}-{last}"),
        };
        if !own.is_empty() {
            let line = format!(
                "{seconds:>7}  {:14} {own:21} {}",
                field.name,
                meaning(field.name, decoded)
            );
            lines.push(line.trim_end().to_owned());
        }
    }
    lines
}

/// What the field with this name says; empty for one that holds no value of its own.
fn meaning(field: &str, decoded: &Decoded) -> String {
    let notices = &decoded.notices;
    let time = |format: &str| decoded.local.format(format).to_string();
    let either = |flag: Option<bool>, yes: &str, no: &str| {
        flag.map_or("not heard", |flag| if flag { yes } else { no }).to_owned()
    };
    match field {
        "year" | "weekday" | "leap second" if notices.call_sign == Some(true) => {
            "call sign and outage notice instead".to_owned()
        }
        "minute" => time("%-M"),
        "hour" => time("%-H"),
        "afternoon" => time("%p, and parity"),
        "day" => time("%-d"),
        "day of year" => time("%-j, which is %-d %B"),
        "weekday" => time("%A"),
        "month" => time("%B"),
        "year" => time("%Y"),
        "leap year" => either(Some(decoded.local.date_naive().leap_year()), "yes", "no"),
        "zone" | "summer time" | "daylight time" => {
            either(notices.summer_time, "summer time", "standard time")
        }
        "zone change" => either(notices.summer_time_change, "within the hour", "none announced"),
        "leap second" if notices.leap_direction == Some(Leap::Remove) => {
            "a negative one announced".to_owned()
        }
        "leap second" => either(notices.leap_second, "announced", "none announced"),
        "DUT1" => {
            notices.dut1_s.map_or("not heard".to_owned(), |s| format!("UT1 - UTC = {s:+.1} s"))
        }
        "call" => either(notices.transmitter_fault, "transmitter fault", "no fault"),
        "holiday" => either(notices.holiday, "today", "not today"),
        "weather" => "encrypted, from a third party".to_owned(),
        "parity" | "count of ones" => "fits".to_owned(),
        _ => String::new(),
    }
}
