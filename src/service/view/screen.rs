//! Draws the live view. It is laid out for 80 by 24, and the envelope takes any more room.

use chrono::{DateTime, Utc};
use ratatui::buffer::Buffer;
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Margin, Rect};
use ratatui::style::{Color, Style, Stylize};
use ratatui::symbols::Marker;
use ratatui::text::{Line, Span, Text};
use ratatui::widgets::{Axis, Block, Borders, Chart, Dataset, GraphType, Widget};

use super::super::time::Comparison;
use super::model::{Model, Point};
use super::{digits, frame};
use crate::output::report::printable;
use crate::output::transmitter::TransmitterId;
use crate::receive::{Basis, Second};

/// The meter's full scale.
const METER_DBHZ: f64 = 70.0;
/// Above the first any receiver has the time in minutes; below the second this one needs many.
const STRONG_DBHZ: f64 = 26.0;
const WEAK_DBHZ: f64 = 15.0;
/// The envelope comes a second at a time, so it is shown this late in order to scroll evenly.
const SCROLL_LAG_S: f64 = 1.3;
const SECONDS_PER_COLUMN: f64 = 0.06;

pub(super) struct Screen<'a> {
    pub model: &'a Model,
    pub state: &'a str,
    /// The length of the input so far.
    pub offset_s: f64,
    pub clock: Option<&'a Comparison>,
    pub colour: bool,
}

impl Widget for &Screen<'_> {
    fn render(self, area: Rect, buffer: &mut Buffer) {
        let frame = self.frame();
        let frame_rows = frame.height() as u16 + 1;
        // Under a tall heading the log gives way, before the envelope shrinks below five rows.
        let log_rows = area.height.saturating_sub(4 + 2 + 5 + frame_rows).clamp(2, 4);
        let heights = [Length(4), Length(2), Fill(1), Length(frame_rows), Length(log_rows)];
        let [time, meter, envelope, symbols, log] = Layout::vertical(heights).areas(area);
        let name = self.model.transmitter.map(|it| format!("{it}, ")).unwrap_or_default();
        let title = format!("longwave: {name}{}", self.state);
        let source: String = printable(&self.model.source).chars().take(24).collect();
        self.time(section(&title, &format!("{source}, q quits"), time, buffer), buffer);
        self.meter(section("C/N0", &self.strengths(), meter, buffer), buffer);
        self.envelope(section("envelope and threshold", "", envelope, buffer), buffer);
        let name = if self.model.framed { "this minute" } else { "symbols" };
        frame.render(section(name, "", symbols, buffer), buffer);
        let log = section("log", "", log, buffer);
        let lines = self.model.lines.iter().rev().take(log.height.into()).rev();
        lines.map(String::as_str).collect::<Text>().render(log, buffer);
        if !self.colour {
            buffer.set_style(area, Color::Reset);
        }
    }
}

/// Draws a titled rule, and gives the room under it.
fn section(title: &str, aside: &str, area: Rect, buffer: &mut Buffer) -> Rect {
    let mut block = Block::new().borders(Borders::TOP).border_style(Color::DarkGray);
    if !aside.is_empty() {
        block = block.title(Line::from(format!(" {aside} ─")).right_aligned());
    }
    let title = Line::from(vec!["─".into(), format!(" {title} ").bold().fg(Color::Reset)]);
    let inner = block.inner(area).inner(Margin::new(1, 0));
    block.title(title).render(area, buffer);
    inner
}

impl Screen<'_> {
    fn now(&self) -> Option<(DateTime<Utc>, Basis)> {
        let served = self.clock.and_then(|clock| {
            DateTime::from_timestamp(clock.fix.unix_s(clock.now.steady_s) as i64, 0)
        });
        served.map(|utc| (utc, Basis::Confirmed)).or_else(|| self.model.time_at(self.offset_s))
    }

    fn time(&self, area: Rect, buffer: &mut Buffer) {
        let (figures, colour, mut lines) = match (self.now(), self.model.provisional) {
            (Some((utc, basis)), _) => {
                let local =
                    self.model.zone.map_or(utc.fixed_offset(), |zone| utc.with_timezone(&zone));
                let (word, colour) = match basis {
                    Basis::Confirmed => ("confirmed", Color::Green),
                    Basis::Holdover => ("holdover", Color::Yellow),
                    _ => ("unconfirmed", Color::Yellow),
                };
                let lines = vec![
                    Line::from(local.format("%A %-d %B %Y, UTC%:z").to_string()),
                    Line::from(vec![
                        utc.format("%H:%M:%S UTC, ").to_string().into(),
                        word.fg(colour),
                    ]),
                ];
                (local.format("%H:%M:%S").to_string(), colour, lines)
            }
            (None, Some((hour, minute))) => {
                (format!("{hour:02}:{minute:02}:--"), Color::Yellow, vec!["provisional".into()])
            }
            (None, None) => ("--:--:--".to_owned(), Color::DarkGray, vec!["no time yet".into()]),
        };
        lines.extend(self.clock.map(|clock| {
            let offset_s = clock.fix.system_offset_s(clock.now);
            let side = if offset_s < 0.0 { "ahead" } else { "behind" };
            let jitter = clock.jitter_s.map(|jitter_s| format!(", jitter {}", span(jitter_s)));
            Line::from(format!(
                "system clock {} {side}{}",
                span(offset_s.abs()),
                jitter.unwrap_or_default()
            ))
        }));
        let [left, right] = Layout::horizontal([Length(30), Fill(1)]).areas(area);
        Text::from_iter(digits::rows(&figures)).fg(colour).render(left, buffer);
        Text::from(lines).render(right, buffer);
    }

    /// The C/N0 of each transmitter, if several give the time.
    fn strengths(&self) -> String {
        let strength = |second: &Second| {
            let words = second.cn0_dbhz.map_or("faded".into(), |cn0| format!("{cn0:.0} dB-Hz"));
            format!("{}: {words}", TransmitterId::from(second))
        };
        let several = self.model.dated.iter().filter(|_| self.model.dated.len() > 1);
        several.map(strength).collect::<Vec<_>>().join(", ")
    }

    fn meter(&self, area: Rect, buffer: &mut Buffer) {
        let strengths = &self.model.strengths_dbhz;
        let Some(&Some(now_dbhz)) = strengths.back() else {
            return Line::from("no carrier to measure").fg(Color::DarkGray).render(area, buffer);
        };
        let peak_dbhz = strengths.iter().flatten().fold(now_dbhz, |peak, &cn0| peak.max(cn0));
        let width = usize::from(area.width.saturating_sub(23));
        let cells =
            |cn0: f64| (cn0 / METER_DBHZ * width as f64).round().clamp(0.0, width as f64) as usize;
        let (now, peak) = (cells(now_dbhz), cells(peak_dbhz));
        let colour = match now_dbhz {
            STRONG_DBHZ.. => Color::Green,
            WEAK_DBHZ.. => Color::Yellow,
            _ => Color::Red,
        };
        let spans: Vec<Span> = vec![
            format!("{now_dbhz:4.1} dB-Hz ").bold(),
            "█".repeat(now).fg(colour),
            "▒".repeat(peak - now).fg(colour),
            "·".repeat(width - peak).fg(Color::DarkGray),
            format!("  peak {peak_dbhz:4.1}").into(),
        ];
        Line::from(spans).render(area, buffer);
    }

    fn envelope(&self, area: Rect, buffer: &mut Buffer) {
        let Some(newest) = self.model.points.back() else { return };
        let end_s = newest.offset_s.min(self.offset_s - SCROLL_LAG_S);
        let span_s = [end_s - f64::from(area.width) * SECONDS_PER_COLUMN, end_s];
        let shown =
            self.model.points.iter().filter(|at| (span_s[0]..=end_s).contains(&at.offset_s));
        let trace = |value: fn(&Point) -> f64| {
            let points = shown.clone().map(|point| (point.offset_s, value(point)));
            points.filter(|point| point.1.is_finite()).collect::<Vec<_>>()
        };
        let (envelope, threshold) = (trace(|point| point.envelope), trace(|point| point.threshold));
        let widen =
            |[low, high]: [f64; 2], point: &(f64, f64)| [low.min(point.1), high.max(point.1)];
        let levels = envelope.iter().fold([0.0, f64::MIN_POSITIVE], widen);
        let dashes: Vec<_> =
            threshold.into_iter().filter(|at| (at.0 * 8.0).fract().abs() < 0.3).collect();
        let dots = |points, colour| {
            Dataset::default().marker(Marker::Braille).style(Style::from(colour)).data(points)
        };
        let lines = vec![
            dots(&dashes, Color::Yellow),
            dots(&envelope, Color::Cyan).graph_type(GraphType::Line),
        ];
        Chart::new(lines)
            .x_axis(Axis::default().bounds(span_s))
            .y_axis(Axis::default().bounds(levels))
            .render(area, buffer);
    }

    fn frame(&self) -> Text<'static> {
        let station = self.model.transmitter.filter(|_| self.model.framed).map(|it| it.station);
        let heading = station.map_or(Vec::new(), |station| frame::heading(station.fields()));
        let heard: String = self.model.symbols.iter().collect();
        let to_come = "·".repeat(60_usize.saturating_sub(self.model.symbols.len()));
        let symbols = Line::from(vec![heard.bold().fg(Color::Cyan), to_come.fg(Color::DarkGray)]);
        heading.into_iter().map(Line::from).chain([symbols]).collect()
    }
}

/// A length of time, in a unit that suits it.
fn span(seconds: f64) -> String {
    match seconds {
        ..1.0 => format!("{:.2} ms", seconds * 1e3),
        1.0..3600.0 => format!("{seconds:.3} s"),
        _ => format!("{:.1} h", seconds / 3600.0),
    }
}
