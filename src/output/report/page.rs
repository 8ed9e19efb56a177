//! Lines for people, laid out in 80 columns.

use ratatui::text::Span;

use super::{printable, text};
use crate::output::transmitter::TransmitterId;
use crate::receive::{Basis, Event};

pub(super) const COLUMNS: usize = 80;
/// A C/N0 is said again when it has moved by this much.
const NOTABLE_DB: f64 = 3.0;

/// How many columns a text takes on a terminal.
pub(super) fn width(text: &str) -> usize {
    Span::raw(text).width()
}

/// A line as several that fit, with the later ones indented. They end with a clause where they can.
/// No word is divided, so a long path may still run over.
pub(crate) fn wrapped(line: &str) -> Vec<String> {
    let hanging = " ".repeat(line.len() - line.trim_start_matches(' ').len() + 2);
    let (mut lines, mut last) = (Vec::new(), String::new());
    for word in line.split_inclusive(' ') {
        let is_full = width(&last) + width(word.trim_end()) > COLUMNS;
        if is_full && !last.trim().is_empty() && word != " " {
            let clause = last.rfind(", ").max(last.rfind("; ")).filter(|&at| at > COLUMNS / 2);
            let carried = last.split_off(clause.map_or(last.len(), |at| at + 2));
            lines.push(last.trim_end().to_owned());
            last = format!("{hanging}{carried}");
        }
        last += word;
    }
    lines.push(last.trim_end().to_owned());
    lines
}

/// Lays out the events of one input. A minute's strength and notices go under it when they are news.
#[derive(Default)]
pub(crate) struct Page {
    /// What was last said of each transmitter.
    said: Vec<(TransmitterId, Option<f64>, String)>,
}

impl Page {
    /// The lines for an event, each after `indent`.
    pub fn lines(&mut self, event: &Event, indent: &str) -> Vec<String> {
        let all = text::event(event).into_iter().chain(self.news(event));
        let lines = all.map(|line| format!("{indent}{}", printable(&line)));
        match event {
            // A trace stays on one line, so that it can be filtered with grep.
            Event::Trace(_) => lines.collect(),
            _ => lines.flat_map(|line| wrapped(&line)).collect(),
        }
    }

    fn news(&mut self, event: &Event) -> Option<String> {
        let Event::Minute(minute) = event else { return None };
        let transmitter = TransmitterId::from(minute);
        let notices = text::notices(&minute.notices);
        let before = self.said.iter().find(|it| it.0 == transmitter);
        let is_known = before.is_some_and(|(_, cn0, said)| {
            let moved = cn0.zip(minute.cn0_dbhz).is_some_and(|(a, b)| (a - b).abs() >= NOTABLE_DB);
            *said == notices && !moved
        });
        if is_known || minute.basis == Basis::Holdover {
            return None;
        }
        let has_ended = notices.is_empty() && before.is_some_and(|it| !it.2.is_empty());
        let words = if has_ended { "nothing announced" } else { &notices };
        let words = (!words.is_empty()).then(|| words.to_owned());
        let line = text::joined([text::strength(minute.cn0_dbhz), words], ", ");
        self.said.retain(|it| it.0 != transmitter);
        self.said.push((transmitter, minute.cn0_dbhz, notices));
        (!line.is_empty()).then(|| format!("  {line}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_line_keeps_its_words_and_hangs_from_its_indent() {
        let line = format!("  {}", "時刻 word ".repeat(30));
        let lines = wrapped(&line);
        assert!(lines.iter().all(|line| (1..=COLUMNS).contains(&width(line))), "{lines:?}");
        assert!(lines[0].starts_with("  時") && lines[1..].iter().all(|it| it.starts_with("    ")));
        assert!(lines.join(" ").split_whitespace().eq(line.split_whitespace()));
        assert_eq!(wrapped("a   b"), ["a   b"]);
    }
}
