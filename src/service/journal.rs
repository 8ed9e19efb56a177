//! Says what is happening: as lines of text, as JSON, or in the live view.
//!
//! Times are results and go to standard output. The rest is a log, and goes to standard error
//! unless it is wanted as JSON.

use std::sync::Arc;

use chrono::{DateTime, SecondsFormat};
use serde_json::{Value, json};

use super::pulses::Manner;
use super::time::Comparison;
use super::view::View;
use crate::graph::Wording;
use crate::output::console;
use crate::output::report::advice::advise;
use crate::output::report::clock::Setting;
use crate::output::report::json::{self, rounded};
use crate::output::report::page::Page;
use crate::output::report::{printable, text};
use crate::receive::{Event, State};

/// How events are shown.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Style {
    /// The live view.
    View,
    Text,
    Json,
    /// Text, all on standard error, because standard output carries something else.
    Log,
}

pub(super) struct Journal {
    pub style: Style,
    pub view: Option<View>,
    source: String,
    wording: Wording,
    page: Page,
    /// The length of the input so far.
    pub offset_s: f64,
    /// The block of a flowgraph that gave the present event.
    pub block: Option<Arc<str>>,
}

impl Journal {
    pub fn new(style: Style, source: String, wording: &Wording) -> Self {
        let wording = wording.clone();
        Self {
            style,
            view: None,
            source,
            wording,
            page: Page::default(),
            offset_s: 0.0,
            block: None,
        }
    }

    pub fn event(&mut self, event: &Event) {
        let mut event = event.clone();
        if let Event::Summary(summary) = &mut event {
            advise(summary);
            summary.reason = summary.reason.as_deref().map(|reason| self.wording.text(reason));
        }
        let event = &event;
        match (self.style, event, text::event(event)) {
            (_, _, None) => {}
            (Style::Json, _, _) => json::event(&self.source, self.block.as_deref(), event)
                .into_iter()
                .for_each(|all| self.result(&all.to_string())),
            // The view has no room for traces.
            (_, Event::Trace(_), Some(_)) if self.view.is_some() => {}
            (_, Event::Trace(_), Some(line)) => console::note(&line),
            (_, Event::Status(status), Some(line)) => {
                let stage = match status.state {
                    State::Carrier | State::Seconds | State::Provisional { .. } => {
                        "synchronising: "
                    }
                    _ => "",
                };
                self.log(status.offset_s, &format!("{stage}{line}"));
            }
            _ => self.page.lines(event, "").iter().for_each(|line| self.result(line)),
        }
    }

    /// A summary, and the setting that corrects the input if it `is_radio`.
    pub fn summary(&mut self, summary: &Event, setting: &Setting, is_radio: bool) {
        if self.style != Style::Json {
            self.event(summary);
            let line = setting.line(is_radio).map(|line| self.wording.text(&line));
            line.into_iter().for_each(|line| self.result(&line));
        } else if let Some(mut all) = json::event(&self.source, self.block.as_deref(), summary) {
            all["reason"] = json!(all["reason"].as_str().map(|reason| self.wording.text(reason)));
            all["ppm_setting"] = setting.json();
            self.result(&all.to_string());
        }
    }

    /// A second that a remote receiver heard `arrival_s` after the true one.
    pub fn stamped_second(&mut self, second: &Event, arrival_s: f64) {
        let line = match self.style {
            Style::Json => {
                json::event(&self.source, self.block.as_deref(), second).map(|mut all| {
                    all["arrival_s"] = rounded(arrival_s, 7);
                    all.to_string()
                })
            }
            _ => text::event(second).map(|line| format!("{line}  GPS {:+.3} ms", 1e3 * arrival_s)),
        };
        line.into_iter().for_each(|line| self.result(&line));
    }

    /// How a receiver module gives its pulses.
    pub fn module(&mut self, manner: &Manner) {
        let pair = |&(sent_s, width_s): &(f64, f64)| json!({ "sent_s": sent_s, "width_s": rounded(width_s, 3) });
        let pulses: Vec<Value> = manner.widths_s.iter().map(pair).collect();
        self.note_with(
            "module",
            &manner.describe(),
            json!({ "inverted": manner.inverted, "pulses": pulses }),
        );
    }

    /// Something about the device or the outputs. `state` names its kind in JSON.
    pub fn note(&mut self, state: &str, message: &str) {
        self.note_with(state, message, Value::Null);
    }

    fn note_with(&mut self, state: &str, message: &str, more: Value) {
        let message = self.wording.text(message);
        if self.style == Style::Json {
            let offset_s = rounded(self.offset_s, 3);
            let mut all = json!({ "state": state, "offset_s": offset_s, "message": message });
            json::extend(&mut all, more);
            self.json("status", all);
        }
        let mark = if matches!(state, "warning" | "gap" | "held") { "warning: " } else { "" };
        self.log(self.offset_s, &format!("{mark}{message}"));
    }

    /// The periodic line.
    pub fn health(
        &mut self,
        state: &str,
        cn0_dbhz: Option<f64>,
        clock: Option<&Comparison>,
        arrival_s: Option<f64>,
    ) {
        let mut line = state.to_owned();
        let transmitter = clock.map(|clock| clock.transmitter);
        line.extend(
            transmitter.filter(|it| it.distinguishing_hz().is_some()).map(|it| format!(", {it}")),
        );
        line.extend(cn0_dbhz.map(|cn0| format!(", C/N0 {cn0:.1} dB-Hz")));
        line.extend(arrival_s.map(|it| format!(", seconds arrive {:+.3} ms by GPS", 1e3 * it)));
        if let Some(Comparison { fix, now, jitter_s, .. }) = clock {
            line += &format!(", offset {:+.6} s", fix.system_offset_s(*now));
            line.extend(jitter_s.map(|jitter_s| format!(", jitter {jitter_s:.6} s")));
        }
        if self.view.is_none() {
            self.log(self.offset_s, &line);
        }
        if let Some(clock) = clock.filter(|_| self.style == Style::Json) {
            self.time(clock, cn0_dbhz);
        }
    }

    /// The present time and the system clock's offset, as a result.
    pub fn time(&mut self, clock: &Comparison, cn0_dbhz: Option<f64>) {
        let offset_s = clock.fix.system_offset_s(clock.now);
        let unix_ms = (clock.fix.unix_s(clock.now.steady_s) * 1e3) as i64;
        let utc = DateTime::from_timestamp_millis(unix_ms).unwrap_or_default();
        if self.style == Style::Json {
            let all = json!({
                "station": clock.transmitter.station.name(),
                "frequency_hz": clock.transmitter.frequency_hz,
                "utc": utc.to_rfc3339_opts(SecondsFormat::Millis, true),
                "system_offset_s": rounded(offset_s, 6),
                "jitter_s": rounded(clock.jitter_s, 6),
                "cn0_dbhz": rounded(cn0_dbhz, 1),
            });
            return self.json("clock", all);
        }
        let side = if offset_s < 0.0 { "ahead" } else { "behind" };
        let utc = utc.format("%Y-%m-%d %H:%M:%S%.3f UTC");
        self.result(&format!("{utc}  confirmed  offset {offset_s:+.6} s (system clock {side})"));
    }

    fn json(&mut self, kind: &str, rest: Value) {
        let mut all = json!({ "type": kind, "source": self.source });
        json::extend(&mut all, rest);
        self.result(&all.to_string());
    }

    fn result(&mut self, line: &str) {
        match &mut self.view {
            Some(view) => view.model.log(line.to_owned()),
            None if self.style == Style::Log => console::note(line),
            None => console::print(line),
        }
    }

    fn log(&mut self, offset_s: f64, line: &str) {
        let line = printable(line);
        match &mut self.view {
            Some(view) => view.model.log(line),
            None => console::note(&format!("[{:5.0} s] {line}", offset_s.max(0.0))),
        }
    }
}
