//! Decoding one recording into the lines that report it.

use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind};

use serde_json::Value;

use super::findings::Findings;
use crate::capture::{self, Claims, Drafts, Found, Overrides, Progress};
use crate::cli::signal::SignalArgs;
use crate::error::{Error, Result};
use crate::graph::Description;
use crate::output::phase::{LogFile, PhaseLog};
use crate::output::report::page::{Page, wrapped};
use crate::output::report::table::Row;
use crate::output::report::{csv, json, printable};
use crate::output::transmitter::TransmitterId;
use crate::receive::Event;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Style {
    Text,
    Json,
    Csv,
}

/// What is the same for every recording of a run.
pub(super) struct Job {
    pub overrides: Overrides,
    pub signal: SignalArgs,
    pub style: Style,
    pub seconds: bool,
    pub phase_log: Option<LogFile>,
    pub graph: Description,
    /// The phase log and the files of the graph, unless they are kept as they grow.
    pub drafts: Option<Drafts>,
}

/// One piece of a recording's report.
pub(super) enum Message {
    /// For standard output.
    Line(String),
    /// For standard error.
    Note(String),
    Row(Row),
    Failed(Error),
}

impl Job {
    /// Refuses a `file` block or a phase log that one recording after another would write to, or
    /// that would replace what it must not.
    pub fn check_outputs(&self, recordings: &[Found]) -> Result<()> {
        let (tap, count) = (self.graph.files().next(), recordings.len());
        match (tap, &self.phase_log) {
            (None, None) => return Ok(()),
            _ if count <= 1 => {}
            (Some((node, _)), _) => {
                let error = Error::new(format!("one file cannot hold {count} recordings"));
                return Err(node.blame(error.try_this("one recording in `paths`")));
            }
            (None, Some(_)) => {
                return Err(Error::new(format!("one phase log cannot hold {count} recordings"))
                    .try_this("one recording at a time"));
            }
        }
        let mut claims = Claims::default();
        recordings.iter().flat_map(Found::parts).for_each(|part| claims.read_recording(&part));
        self.graph.claim_files(&mut claims)?;
        let Some(LogFile { path, overwrite }) = &self.phase_log else { return Ok(()) };
        claims.write(&[path])?;
        capture::check_creatable(path, *overwrite)
    }

    /// Decodes until the end, or until `send` breaks. `watch` is told how to follow the reading.
    pub fn run(
        &self,
        found: &Found,
        watch: impl FnOnce(Progress),
        mut send: impl FnMut(Message) -> ControlFlow<()>,
    ) {
        let decode = || match &found.error {
            Some(error) => Err(error.clone()),
            None => self.decode(found, watch, &mut send),
        };
        // A library that trips over one damaged file must not end the batch.
        let result = catch_unwind(AssertUnwindSafe(decode)).unwrap_or_else(|_| {
            Err(capture::naming(
                &found.path,
                Error::new("it is damaged in a way that stops its reader"),
            ))
        });
        if let Err(error) = result.map_err(|error| self.graph.wording.error(error)) {
            let line = self.structured(&json::error(&capture::path_text(&found.path), &error));
            let _ = line
                .map(Message::Line)
                .into_iter()
                .chain([Message::Failed(error)])
                .try_for_each(send);
        }
    }

    fn decode(
        &self,
        found: &Found,
        watch: impl FnOnce(Progress),
        send: &mut impl FnMut(Message) -> ControlFlow<()>,
    ) -> Result<()> {
        let (path, capture) = (&found.path, found.open(&self.overrides)?);
        // A tap or a phase stays in step with the recording only if nothing is left out.
        let is_whole = self.graph.files().count() > 0 || self.phase_log.is_some();
        let capture = if is_whole { capture } else { capture.abridged() };
        watch(capture.progress.clone());
        let config = self.signal.config(capture.source.info());
        let mut findings = Findings::new(&capture, &config);
        let source = capture::path_text(path);
        let name = printable(&source);
        let heading = match &wrapped(&format!("{name} ({})", printable(&findings.description())))[..]
        {
            [line] => vec![line.clone()],
            // The name stays whole, so that it can be copied.
            _ => [vec![name], wrapped(&format!("  ({})", printable(&findings.description())))]
                .concat(),
        };
        let mut heading =
            heading.into_iter().filter(|_| self.style == Style::Text && !self.graph.fills_stdout());
        if heading.try_for_each(|line| send(Message::Line(line))).is_break() {
            return Ok(());
        }
        let mut log = self.phase_log.as_ref().map(|it| self.begin_log(it, &source)).transpose()?;
        let (mut logged, mut page, mut has_summary) = (Ok(()), Page::default(), false);
        let received = self.graph.decode(capture.source, |mut event, block| {
            findings.observe(&mut event);
            if let Event::Summary(summary) = &mut event {
                has_summary = true;
                summary.reason = summary.reason.as_deref().map(|it| self.graph.wording.text(it));
            }
            if let Some(log) = log.as_mut().filter(|_| logged.is_ok()) {
                logged = log.event(&event);
            }
            if self.style == Style::Csv && matches!(event, Event::Trace(_)) {
                // The CSV has no columns for a trace.
                let lines = page.lines(&event, &format!("{}: ", printable(&source)));
                return lines.into_iter().map(Message::Note).try_for_each(&mut *send);
            }
            self.lines(&source, block, &event, &findings, &mut page)
                .into_iter()
                .map(Message::Line)
                .try_for_each(&mut *send)?;
            let Event::Summary(summary) = event else { return ControlFlow::Continue(()) };
            send(Message::Row(Row {
                transmitter: TransmitterId::of_summary(&summary),
                minutes: summary.minutes,
                first: findings.first(&summary).map(|minute| minute.utc),
                cn0_dbhz: summary.cn0_dbhz,
                remark: summary.reason,
            }))
        });
        // A recording that is damaged part of the way through still gives files up to the damage.
        let drafts = self.drafts.as_ref().filter(|_| received.is_ok() || has_summary);
        let finished = drafts.map_or(Ok(()), Drafts::finish);
        received.map_err(|error| capture::naming(path, error)).and(logged).and(finished)
    }

    fn begin_log(&self, place: &LogFile, source: &str) -> Result<PhaseLog> {
        let drafts = self.drafts.clone().unwrap_or_default();
        let log = PhaseLog::create(place, source, &drafts)?;
        if self.drafts.is_none() {
            drafts.publish()?;
        }
        Ok(log)
    }

    fn lines(
        &self,
        source: &str,
        block: Option<&str>,
        event: &Event,
        findings: &Findings,
        page: &mut Page,
    ) -> Vec<String> {
        let summary = match event {
            Event::Second(_) if !self.seconds => return Vec::new(),
            Event::Summary(summary) => Some(summary),
            _ => None,
        };
        if self.style == Style::Text {
            let more = summary.map(|summary| findings.lines(summary)).unwrap_or_default();
            let more = more.iter().map(|line| printable(&self.graph.wording.text(line)));
            let more = more.flat_map(|line| wrapped(&format!("  {line}")));
            return page.lines(event, "  ").into_iter().chain(more).collect();
        }
        let object = json::event(source, block, event).map(|mut object| {
            json::extend(&mut object, summary.map_or(Value::Null, |it| findings.keys(it)));
            object
        });
        object.and_then(|object| self.structured(&object)).into_iter().collect()
    }

    fn structured(&self, object: &Value) -> Option<String> {
        match self.style {
            Style::Text => None,
            Style::Json => Some(object.to_string()),
            Style::Csv => Some(csv::row(object)),
        }
    }
}
