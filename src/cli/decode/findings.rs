//! What only the file can add to the receiver's summary.

use std::fmt;
use std::path::PathBuf;

use chrono::{DateTime, FixedOffset, TimeDelta, Utc};
use serde_json::{Value, json};

use crate::capture::{Capture, Progress, Start, path_text};
use crate::output::report::advice::advise;
use crate::output::report::clock::Setting;
use crate::output::report::json::rounded;
use crate::output::transmitter::TransmitterId;
use crate::receive::{Cause, Config, Event, Minute, Summary};
use crate::station::Station;
use crate::stream::StreamInfo;

/// Follows the events of one recording.
pub(in crate::cli) struct Findings {
    info: StreamInfo,
    description: String,
    parts: Vec<PathBuf>,
    start: Option<Start>,
    progress: Progress,
    /// The carriers that were looked for, with their stations.
    sought: Vec<(Station, f64)>,
    /// The first minute of each transmitter.
    firsts: Vec<Minute>,
    /// The name of a cause that only the file shows.
    cause: Option<&'static str>,
}

/// How far the recorder's clock was ahead of the broadcast.
struct StartError {
    error_s: f64,
    zone_minutes: Option<i32>,
    start: Start,
}

impl fmt::Display for StartError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { error_s, zone_minutes, start } = *self;
        let resolution = if start.is_whole_second() { ", in whole seconds" } else { "" };
        write!(f, "the recorder's clock ({}{resolution}) ", start.origin)?;
        match error_s {
            ..-0.0005 => write!(f, "was {:.3} s behind the broadcast", -error_s)?,
            0.0005.. => write!(f, "was {error_s:.3} s ahead of the broadcast")?,
            _ => write!(f, "agreed with the broadcast")?,
        }
        let zone = zone_minutes.and_then(|minutes| FixedOffset::east_opt(60 * minutes));
        zone.map_or(Ok(()), |zone| write!(f, ", if its zone was UTC{zone}"))
    }
}

fn frequency(hz: f64) -> String {
    let (unit, scale) = if hz.abs() < 1e6 { ("kHz", 1e3) } else { ("MHz", 1e6) };
    format!("{} {unit}", hz.round() / scale + 0.0)
}

impl Findings {
    pub fn new(capture: &Capture, config: &Config) -> Self {
        let sites =
            |station: Station| station.sites().iter().map(move |it| (station, it.carrier_hz));
        let wanted_hz = config.radio_frequencies_hz();
        let all = config.stations().into_iter().flat_map(sites);
        Self {
            info: capture.source.info(),
            description: capture.description.clone(),
            parts: capture.parts.clone(),
            start: capture.start,
            progress: capture.progress.clone(),
            sought: all.filter(|(_, hz)| wanted_hz.contains(hz)).collect(),
            firsts: Vec::new(),
            cause: None,
        }
    }

    /// How the recording is being read.
    pub fn description(&self) -> String {
        let center = self.info.center_hz.map(|hz| format!(", centred on {}", frequency(hz)));
        format!("{}, {} S/s{}", self.description, self.info.rate_hz, center.unwrap_or_default())
    }

    /// Takes note of an event, puts it in its place in the recording, and completes its reason.
    pub fn observe(&mut self, event: &mut Event) {
        let places_s = match event {
            Event::Minute(it) => vec![&mut it.offset_s],
            Event::Second(it) => vec![&mut it.offset_s, &mut it.tracked_offset_s],
            Event::Status(it) => vec![&mut it.offset_s],
            Event::Scope(it) => vec![&mut it.offset_s],
            Event::Trace(it) => vec![&mut it.offset_s],
            Event::Summary(it) => vec![&mut it.duration_s],
            _ => Vec::new(),
        };
        places_s.into_iter().for_each(|place_s| *place_s = self.progress.uncut_s(*place_s));
        match event {
            Event::Minute(minute) if self.first_of((&*minute).into()).is_none() => {
                self.firsts.push(minute.clone());
            }
            Event::Summary(summary) if summary.minutes == 0 => {
                advise(summary);
                let own = match () {
                    () if summary.duration_s == 0.0 => {
                        Some(("empty", "it holds no samples".into()))
                    }
                    // Once a station is recognised, the centre was simply wrong.
                    () if summary.station.is_some() => None,
                    () => self.out_of_band().map(|reason| ("out_of_band", reason)),
                };
                let heard;
                (self.cause, heard) = own.unzip();
                let heard = heard.or(summary.reason.take());
                let all: Vec<String> = heard.into_iter().chain(self.progress.notes()).collect();
                summary.reason = Some(all.join("; "));
            }
            _ => {}
        }
    }

    /// The first minute of the transmitter that a summary is about.
    pub fn first(&self, summary: &Summary) -> Option<&Minute> {
        self.first_of(TransmitterId::of_summary(summary)?)
    }

    fn first_of(&self, transmitter: TransmitterId) -> Option<&Minute> {
        self.firsts.iter().find(|&minute| transmitter.may_be(minute))
    }

    fn out_of_band(&self) -> Option<String> {
        let center_hz = self.info.center_hz.filter(|_| self.info.format.is_complex())?;
        let away_hz = |(_, hz): &&(Station, f64)| (hz - center_hz).abs();
        let nearest = self.sought.iter().min_by(|a, b| away_hz(a).total_cmp(&away_hz(b)))?;
        let half_hz = self.info.rate_hz / 2.0;
        let [low, high, carrier] =
            [center_hz - half_hz, center_hz + half_hz, nearest.1].map(frequency);
        let is_alone = self.sought.iter().all(|(station, _)| *station == nearest.0);
        let station = if is_alone { "" } else { "the nearest station, " };
        (away_hz(&nearest) > half_hz).then(|| {
            format!(
                "out of band: {station}{} at {carrier}{} is outside the recorded band, {low} to {high}; \
                 record again with the radio tuned near {carrier}, or correct --center",
                nearest.0,
                if is_alone { "" } else { "," },
            )
        })
    }

    fn start_error(&self, summary: &Summary) -> Option<StartError> {
        let (start, first) = self.start.zip(self.first(summary))?;
        if self.progress.first_gap_s().is_some_and(|gap_s| gap_s < first.offset_s) {
            return None;
        }
        // After a fault such as a break or a cut, a stamp at the end belongs to an unknown sample.
        if start.read_at_s > 0.0 && !self.progress.notes().is_empty() {
            return None;
        }
        // The sample clock's error counts only between the stamp and the minute.
        let rate_ratio = 1.0 + summary.clock_error_ppm.unwrap_or(0.0) * 1e-6;
        let elapsed_s = start.read_at_s + (first.offset_s - start.read_at_s) / rate_ratio;
        let true_start: DateTime<Utc> =
            first.utc.checked_sub_signed(TimeDelta::microseconds((elapsed_s * 1e6) as i64))?;
        let (error_s, zone_minutes) = start.error_s(true_start);
        Some(StartError { error_s, zone_minutes, start })
    }

    /// The faults of the file, and what disturbed the signal in it.
    fn notes(&self, summary: &Summary) -> Vec<String> {
        self.progress.notes().into_iter().chain(summary.warnings.iter().cloned()).collect()
    }

    /// The keys that a summary gains in JSON.
    pub fn keys(&self, summary: &Summary) -> Value {
        let error = self.start_error(summary);
        let parts: Vec<_> = self.parts.iter().map(|path| path_text(path)).collect();
        json!({
            "cause": self.cause.or(summary.cause.as_ref().map(Cause::name)),
            "input": self.description,
            "parts": Some(parts).filter(|parts| !parts.is_empty()),
            "rate_hz": self.info.rate_hz,
            "center_hz": self.info.center_hz,
            "start_error_s": rounded(error.as_ref().map(|error| error.error_s), 6),
            "start_zone_minutes": error.and_then(|error| error.zone_minutes),
            "notes": self.notes(summary),
            "ppm_setting": Setting::new(summary, |ppm| ppm).json(),
        })
    }

    /// The lines that follow a summary in text.
    pub fn lines(&self, summary: &Summary) -> Vec<String> {
        let clock = self.start_error(summary).map(|error| error.to_string());
        let is_new = |note: &String| summary.reason.as_ref().is_none_or(|it| !it.contains(note));
        let notes =
            self.notes(summary).into_iter().filter(is_new).map(|note| format!("note: {note}"));
        let setting = Setting::new(summary, |ppm| ppm).line(self.info.format.is_complex());
        setting.into_iter().chain(clock).chain(notes).collect()
    }
}
