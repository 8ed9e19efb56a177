//! Saves the narrow baseband of each carrier that the receiver follows, as SigMF.
//!
//! Which carriers those are becomes known only after they have been heard for a while, so the last
//! minutes of every open channel are kept at hand. The first carrier has the file that the user
//! named. That file starts over with a better carrier only while its own has shown no time signal.
//! Every further carrier gets a file beside it.

use std::collections::VecDeque;
use std::path::{Path, PathBuf};

use num_complex::Complex32;

use crate::capture::{WriteOptions, Writer};
use crate::dsp::{SampleFormat, Samples};
use crate::error::{Error, Result};
use crate::output::transmitter::TransmitterId;
use crate::receive::{Band, ChannelId, ChannelKind, Event, State, Tuning};
use crate::station::Station;
use crate::stream::StreamInfo;

/// How many samples are kept at hand, over all channels: 32 MB.
const KEPT_SAMPLES: usize = 1 << 22;
/// A recording that starts no later than this is padded, so that it has the input's offsets.
const MAX_PADDING_S: f64 = 60.0;
/// A carrier this close to a recording's centre is in that recording. Derived: half the flat
/// passband of a channel.
const COVERED_HZ: f64 = 500.0;
/// A channel this close to a transmitter's frequency is labelled with its radio frequency.
/// Derived: less than half the 8.5 kHz between the two closest frequencies.
const LABELLED_HZ: f64 = 3e3;

struct Backlog {
    tuning: Tuning,
    /// Where the channel lies now, if it has followed a drifting carrier.
    carrier_hz: f64,
    /// The latest samples. An empty run marks a gap.
    kept: VecDeque<Vec<Complex32>>,
    /// The indices in the channel of the first sample kept, and of the next to come.
    first: u64,
    next: u64,
}

impl Backlog {
    /// Where in the input the first sample kept lies.
    fn start_s(&self) -> f64 {
        self.tuning.start_s + self.first as f64 / self.tuning.rate_hz
    }
}

/// The file of one carrier.
struct CarrierFile {
    writer: Writer,
    /// The channel that feeds it or last did, and where that channel lies now.
    tuning: Tuning,
    carrier_hz: f64,
    /// Where in the input it ends.
    end_s: f64,
    /// How many of the channel's next samples it has already, from the channel before.
    overlap: usize,
}

impl CarrierFile {
    /// Begins with the channel's backlog.
    fn new(writer: Writer, channel: &Backlog) -> Result<Self> {
        let (tuning, carrier_hz, end_s) = (channel.tuning, channel.carrier_hz, channel.start_s());
        let mut file = Self { writer, tuning, carrier_hz, end_s, overlap: 0 };
        let padding = (end_s * tuning.rate_hz).round() as usize;
        if padding > 0 && end_s <= MAX_PADDING_S {
            file.end_s = 0.0;
            file.write(&vec![Complex32::ZERO; padding])?;
        }
        channel.kept.iter().try_for_each(|run| file.write(run))?;
        Ok(file)
    }

    /// Whether it holds the signal of a channel.
    fn covers(&self, channel: &Backlog) -> bool {
        (self.tuning.kind, self.tuning.rate_hz) == (channel.tuning.kind, channel.tuning.rate_hz)
            && (self.carrier_hz - channel.carrier_hz).abs() < COVERED_HZ
    }

    /// Goes on with another channel on its carrier. The phase steps there, so a gap is marked.
    fn resume(&mut self, channel: &Backlog) -> Result<()> {
        (self.tuning, self.carrier_hz) = (channel.tuning, channel.carrier_hz);
        self.overlap = ((self.end_s - channel.start_s()) * self.tuning.rate_hz).round() as usize;
        self.end_s = self.end_s.max(channel.start_s());
        self.writer.gap()?;
        channel.kept.iter().try_for_each(|run| self.write(run))
    }

    /// Appends a run of the channel. An empty run marks a gap.
    fn write(&mut self, run: &[Complex32]) -> Result<()> {
        if run.is_empty() {
            return self.writer.gap();
        }
        let (old, new) = run.split_at(self.overlap.min(run.len()));
        self.overlap -= old.len();
        self.end_s += new.len() as f64 / self.tuning.rate_hz;
        match self.tuning.kind {
            ChannelKind::Carrier => self.writer.write(Samples::Cf32(new)),
            ChannelKind::Level => {
                self.writer.write(Samples::F32(&new.iter().map(|x| x.re).collect::<Vec<_>>()))
            }
        }
    }
}

/// What the user is to be told.
pub(super) enum Notice {
    Begun(String),
    Failed(String),
}

pub(super) struct Recorder {
    path: PathBuf,
    input: StreamInfo,
    /// Holds the name until there is a channel to record.
    placeholder: Option<Writer>,
    /// The first is at `path`.
    files: Vec<CarrierFile>,
    /// The first file holds a time signal, so it may not start over.
    is_settled: bool,
    channels: Vec<Backlog>,
    /// The transmitter that the last status said was locked.
    locked: Option<TransmitterId>,
    /// Why a further file could not be made. The other files go on.
    refusal: Option<Error>,
    pub notices: Vec<Notice>,
}

fn options(overwrite: bool) -> WriteOptions {
    let description = Some("The narrow baseband of a longwave time station".to_owned());
    WriteOptions { overwrite, description, sigmf: true, ..WriteOptions::default() }
}

fn create(path: &Path, info: StreamInfo, overwrite: bool) -> Result<Writer> {
    Writer::create(path, info, &options(overwrite))
}

/// Every file that recording one carrier to `path` touches.
pub(crate) fn recorded_files(path: &Path) -> Vec<PathBuf> {
    Writer::files(path, &options(false))
}

/// `path` with a suffix, which goes before a SigMF extension.
fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let extension = path.extension().filter(|extension| {
        ["sigmf", "sigmf-data", "sigmf-meta"].iter().any(|it| extension.eq_ignore_ascii_case(it))
    });
    let stem = if extension.is_some() { path.with_extension("") } else { path.to_owned() };
    let mut name = stem.into_os_string();
    name.push(suffix);
    if let Some(extension) = extension {
        name.push(".");
        name.push(extension);
    }
    name.into()
}

impl Recorder {
    /// Claims the file at once, so that a refusal does not come minutes later.
    pub fn create(path: &Path, overwrite: bool, input: StreamInfo) -> Result<Self> {
        let until_tuned = StreamInfo { format: SampleFormat::Cf32, ..input };
        Ok(Self {
            path: path.to_owned(),
            input,
            placeholder: Some(create(path, until_tuned, overwrite)?),
            files: Vec::new(),
            is_settled: false,
            channels: Vec::new(),
            locked: None,
            refusal: None,
            notices: Vec::new(),
        })
    }

    pub fn band(&mut self, band: Band) -> Result<()> {
        match band {
            Band::Open(tuning) => {
                let (carrier_hz, kept) = (tuning.carrier_hz, VecDeque::new());
                self.channels.push(Backlog { tuning, carrier_hz, kept, first: 0, next: 0 });
            }
            Band::Close(id) => self.channels.retain(|channel| channel.tuning.id != id),
            Band::Samples(id, samples) if !samples.is_empty() => self.add(id, samples)?,
            Band::Gap { .. } => {
                let open: Vec<_> = self.channels.iter().map(|channel| channel.tuning.id).collect();
                open.into_iter().try_for_each(|id| self.add(id, Vec::new()))?;
            }
            Band::Retune { id, carrier_hz, .. } => {
                let moved = self.channels.iter_mut().filter(|channel| channel.tuning.id == id);
                moved.for_each(|channel| channel.carrier_hz = carrier_hz);
                let moved = self.files.iter_mut().filter(|file| file.tuning.id == id);
                moved.for_each(|file| file.carrier_hz = carrier_hz);
            }
            Band::Samples(..) | Band::Turn(..) | Band::Health(_) => {}
        }
        Ok(())
    }

    pub fn event(&mut self, event: &Event) -> Result<()> {
        match event {
            Event::Status(status) => {
                if status.state == State::Locked {
                    self.locked = TransmitterId::of_status(status);
                }
                let Some(channel) = self.channel_at(status.carrier_hz) else { return Ok(()) };
                let is_at_transmitter = self.nominal_hz(self.channels[channel].tuning).is_some();
                match status.state {
                    State::Locked => self.keep(channel),
                    State::Seconds | State::Provisional { .. } if is_at_transmitter => {
                        self.keep(channel)
                    }
                    State::Carrier | State::Seconds | State::Provisional { .. } => {
                        self.try_out(channel)
                    }
                    _ => Ok(()),
                }
            }
            Event::Scope(scope) if scope.carrier_hz.is_some() && self.is_adrift() => {
                self.channel_at(scope.carrier_hz).map_or(Ok(()), |channel| self.try_out(channel))
            }
            Event::Minute(minute) => self.keep_other(minute.into()),
            Event::Second(second) if second.utc.is_some() => self.keep_other(second.into()),
            Event::Summary(summary) if summary.minutes > 0 => {
                self.channel_at(summary.carrier_hz).map_or(Ok(()), |channel| self.keep(channel))
            }
            _ => Ok(()),
        }
    }

    /// Completes every file, and gives the first error.
    pub fn finish(self) -> Result<()> {
        let writers = self.files.into_iter().map(|file| file.writer).chain(self.placeholder);
        let results: Vec<Result<()>> = writers.map(Writer::finish).collect();
        results.into_iter().chain(self.refusal.map(Err)).collect()
    }

    fn is_open(&self, id: ChannelId) -> bool {
        self.channels.iter().any(|channel| channel.tuning.id == id)
    }

    /// Whether no open channel is being recorded.
    fn is_adrift(&self) -> bool {
        !self.files.iter().any(|file| self.is_open(file.tuning.id))
    }

    /// The index of the channel that holds a carrier of the stream, or a module's level for `None`.
    fn channel_at(&self, carrier_hz: Option<f64>) -> Option<usize> {
        let apart_hz = |channel: &Backlog| match (channel.tuning.kind, carrier_hz) {
            (ChannelKind::Carrier, Some(carrier_hz)) => (channel.carrier_hz - carrier_hz).abs(),
            (ChannelKind::Level, None) => 0.0,
            _ => f64::INFINITY,
        };
        let all = self.channels.iter().map(apart_hz).enumerate();
        all.filter(|it| it.1 < COVERED_HZ).min_by(|a, b| a.1.total_cmp(&b.1)).map(|it| it.0)
    }

    fn add(&mut self, id: ChannelId, samples: Vec<Complex32>) -> Result<()> {
        let share = (KEPT_SAMPLES / self.channels.len().max(1)) as u64;
        let Some(index) = self.channels.iter().position(|channel| channel.tuning.id == id) else {
            return Ok(());
        };
        // Until the receiver names a carrier, the first is as good as any.
        if self.files.is_empty() && self.channels[index].tuning.kind == ChannelKind::Carrier {
            self.try_out(index)?;
        }
        let fed = self.files.iter().position(|file| file.tuning.id == id);
        let waiting = |file: &CarrierFile| {
            self.is_settled && !self.is_open(file.tuning.id) && file.covers(&self.channels[index])
        };
        match (fed, self.files.iter().position(waiting)) {
            (Some(file), _) => self.files[file].write(&samples)?,
            (None, Some(file)) => {
                self.files[file].resume(&self.channels[index])?;
                self.files[file].write(&samples)?;
            }
            (None, None) => {}
        }
        let channel = &mut self.channels[index];
        channel.next += samples.len() as u64;
        channel.kept.push_back(samples);
        while channel.next - channel.first > share {
            channel.first += channel.kept.pop_front().map_or(0, |run| run.len() as u64);
        }
        Ok(())
    }

    /// Starts the first file over with a channel, unless that file holds a time signal.
    fn try_out(&mut self, channel: usize) -> Result<()> {
        let channel = &self.channels[channel];
        if self.is_settled || self.files.iter().any(|file| file.tuning.id == channel.tuning.id) {
            return Ok(());
        }
        let old = self.files.pop().map(|file| file.writer).or(self.placeholder.take());
        old.iter().for_each(Writer::abandon);
        let writer = create(&self.path, self.stream(channel.tuning), true)?;
        self.files.push(CarrierFile::new(writer, channel)?);
        Ok(())
    }

    /// Makes sure that a channel with a time signal is recorded from here on.
    fn keep(&mut self, channel: usize) -> Result<()> {
        self.try_out(channel)?;
        self.is_settled = true;
        let channel = &self.channels[channel];
        if self.refusal.is_some() || self.files.iter().any(|file| file.covers(channel)) {
            return Ok(());
        }
        let path = self.free_path(channel.tuning);
        let writer = create(&path, self.stream(channel.tuning), false);
        match writer.and_then(|writer| CarrierFile::new(writer, channel)) {
            Ok(file) => {
                self.files.push(file);
                let line = format!("another transmitter is recorded in {}", path.display());
                self.notices.push(Notice::Begun(line));
            }
            Err(error) => {
                let line = format!("another transmitter is not recorded: {}", error.message);
                self.notices.push(Notice::Failed(line));
                self.refusal = Some(error);
            }
        }
        Ok(())
    }

    /// Records a transmitter that gives a time beside the locked one. Only the locked one has a
    /// status that says where its carrier is, so this one is found by its frequency on the air.
    fn keep_other(&mut self, id: TransmitterId) -> Result<()> {
        let is_other = self.locked.is_some_and(|locked| !locked.may_be(id));
        let Some(radio_hz) = id.frequency_hz.filter(|_| is_other) else { return Ok(()) };
        let StreamInfo { rate_hz, format, center_hz } = self.input;
        let offset_hz = radio_hz - center_hz.unwrap_or(0.0);
        let alias_hz = offset_hz - (offset_hz / rate_hz).round() * rate_hz;
        let carrier_hz = if format.is_complex() { alias_hz } else { alias_hz.abs() };
        self.channel_at(Some(carrier_hz)).map_or(Ok(()), |channel| self.keep(channel))
    }

    /// The name of a further file. It is never that of an existing file, since the user has not
    /// named it.
    fn free_path(&self, tuning: Tuning) -> PathBuf {
        let label = self.nominal_hz(tuning).map_or("other".into(), |hz| format!("{}kHz", hz / 1e3));
        let is_taken =
            |path: &Path| recorded_files(path).iter().any(|it| it.symlink_metadata().is_ok());
        let (mut path, mut number) = (with_suffix(&self.path, &format!("-{label}")), 1);
        while is_taken(&path) {
            number += 1;
            path = with_suffix(&self.path, &format!("-{label}-{number}"));
        }
        path
    }

    fn radio_hz(&self, tuning: Tuning) -> f64 {
        self.input.center_hz.unwrap_or(0.0) + tuning.carrier_hz
    }

    /// The transmitter's frequency at which a channel lies, if it lies at one.
    fn nominal_hz(&self, tuning: Tuning) -> Option<f64> {
        let mut all = Station::all().flat_map(Station::carriers_hz);
        all.find(|hz| (self.radio_hz(tuning) - hz).abs() < LABELLED_HZ)
    }

    fn stream(&self, tuning: Tuning) -> StreamInfo {
        let is_level = tuning.kind == ChannelKind::Level;
        StreamInfo {
            rate_hz: tuning.rate_hz,
            format: if is_level { SampleFormat::F32 } else { SampleFormat::Cf32 },
            center_hz: self.nominal_hz(tuning).map(|_| self.radio_hz(tuning)),
        }
    }
}
