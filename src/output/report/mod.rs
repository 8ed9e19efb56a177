//! Events as lines of text, JSON or CSV.

pub(crate) mod advice;
pub(crate) mod clock;
pub(crate) mod csv;
pub(crate) mod explanation;
pub(crate) mod json;
pub(crate) mod page;
pub(crate) mod table;
pub(crate) mod text;
mod trace;

use chrono::{DateTime, SecondsFormat, TimeZone};

/// Whether a terminal would act on a character, or XML forbids it: controls, overrides of the
/// writing direction, and two noncharacters.
pub(super) fn is_unprintable(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}')
}

/// Text from a file or a user, made harmless to a terminal and kept on one line.
pub(crate) fn printable(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for c in text.chars() {
        if is_unprintable(c) { safe.extend(c.escape_default()) } else { safe.push(c) }
    }
    safe
}

/// An instant in RFC 3339, to the second.
fn rfc3339<Zone: TimeZone>(instant: &DateTime<Zone>, as_utc: bool) -> String {
    instant.to_rfc3339_opts(SecondsFormat::Secs, as_utc)
}
