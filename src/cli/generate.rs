//! `longwave generate`: a station's signal into a file, through a simulated channel if asked.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use chrono::{DateTime, SecondsFormat, Utc};

use super::transmit::{ContentArgs, Stream, WaveArgs, check_fit, radio_hz, refuse_terminal};
use super::values::{self, frequency_hz, within};
use super::{Outcome, files};
use crate::capture::{self, WriteOptions};
use crate::dsp::SampleFormat;
use crate::error::{Error, Result};
use crate::graph::{Description, FileSpec, Spec, Transmission};
use crate::output::console;
use crate::station::Selection;
use crate::stream::StreamInfo;
use crate::transmit::{ChannelModel, Signal};

const EXAMPLES: &str = "\
Examples:
  longwave generate dcf77 --start 2025-07-23T13:37:00Z --duration 180 -o a.wav
  longwave generate jjy40 --duration 10m --rate 48k --harmonic auto -o watch.wav
  longwave generate wwvb --duration 1h --rate 2k --format cf32 --cn0 10 \\
    -o weak.sigmf-data
  longwave generate msf --start 2016-12-31T23:57:00Z --duration 5m \\
    --carrier 1k -o leap.wav";

/// Write a station's signal to a file
#[derive(clap::Args)]
#[command(before_help = EXAMPLES)]
pub(super) struct Args {
    /// A .wav, .sigmf-data or .sigmf file, raw samples such as .cf32, or - for standard output
    #[arg(short, long, value_name = "FILE", help_heading = "Output")]
    output: PathBuf,

    /// Overwrite the file if it exists
    #[arg(short, long, help_heading = "Output")]
    force: bool,

    #[command(flatten)]
    simulation: Simulation,
}

/// The flags that describe the samples, wherever they are to go.
#[derive(clap::Args)]
pub(super) struct Simulation {
    /// jjy40 (or jjy), jjy60, wwvb, dcf77, msf, bpc or als162
    station: Selection,

    /// The time of the first sample, in RFC 3339
    #[arg(long, value_name = "TIME", default_value = "now", value_parser = values::instant, help_heading = "Output")]
    start: DateTime<Utc>,

    /// The length, in seconds or like 10m or 2h
    #[arg(long, value_name = "SECONDS", default_value = "180", value_parser = values::duration_s, help_heading = "Output")]
    duration: f64,

    /// s16, f32, u8, or IQ as cs16, cf32, cs8, cu8 [default: from the extension, else s16]
    #[arg(long, value_parser = values::format, help_heading = "Output")]
    format: Option<SampleFormat>,

    /// Write IQ; short for --format cs16
    #[arg(long, help_heading = "Output")]
    iq: bool,

    #[command(flatten)]
    content: ContentArgs,

    #[command(flatten)]
    wave: WaveArgs,

    #[command(flatten)]
    channel: ChannelArgs,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Simulated channel")]
struct ChannelArgs {
    /// Add white noise, to this ratio of unreduced carrier power over noise density
    #[arg(long, value_name = "DB-HZ", value_parser = within(-60.0..=200.0), allow_hyphen_values = true)]
    cn0: Option<f64>,

    /// Move the carrier, as a mistuned receiver would
    #[arg(long, value_name = "HZ", default_value = "0", value_parser = frequency_hz, allow_hyphen_values = true)]
    frequency_offset: f64,

    /// Sample this much faster than the nominal rate
    #[arg(long, value_name = "PPM", default_value = "0", value_parser = within(-200e3..=200e3), allow_hyphen_values = true)]
    clock_error: f64,

    /// Add Rayleigh fading with this Doppler spread, such as 0.01
    #[arg(long, value_name = "HZ", value_parser = within(1e-5..=10.0))]
    fading: Option<f64>,

    /// Add so many bursts a second, like those of lightning
    #[arg(long, value_name = "RATE", value_parser = within(1e-4..=1e3))]
    impulses: Option<f64>,

    /// Chooses the noise; the same seed gives the same samples
    #[arg(long, default_value_t = 0)]
    seed: u64,
}

impl ChannelArgs {
    fn channel(&self) -> ChannelModel {
        ChannelModel {
            cn0_dbhz: self.cn0,
            offset_hz: self.frequency_offset,
            clock_error_ppm: self.clock_error,
            fading_hz: self.fading.unwrap_or(0.0),
            impulses_per_s: self.impulses.unwrap_or(0.0),
            seed: self.seed,
        }
    }
}

/// The validated form of a [`Simulation`].
pub(super) struct Plan {
    pub signal: Signal,
    pub channel: ChannelModel,
    pub info: StreamInfo,
    pub duration_s: f64,
}

impl Simulation {
    /// `named` is the format that a file's name stands for.
    pub fn plan(&self, named: Option<SampleFormat>) -> Result<Plan> {
        let usual =
            if self.iq || self.wave.implies_iq() { SampleFormat::Cs16 } else { SampleFormat::S16 };
        let format = self.format.or(named).unwrap_or(usual);
        let iq = format.is_complex();
        if self.iq && !iq {
            return Err(Error::new(format!(
                "--iq contradicts the real format {}",
                capture::Encoding::from(format)
            ))
            .try_this("one of cu8, cs8, cs16 and cf32"));
        }
        let (programme, _) = self.content.programme(self.station.station, self.start)?;
        let stream = Stream { iq, rate_hz: None, carrier_hz: None, may_divide: false };
        let mut signal = self.wave.signal(self.station, programme, self.start, stream)?;
        let channel = self.channel.channel();
        check_fit(
            (signal.tone_hz() + channel.offset_hz) / (1.0 + channel.clock_error_ppm * 1e-6),
            &signal,
        )?;
        signal.amplitude /= channel.peak(&signal);
        let center_hz =
            iq.then(|| self.wave.center.unwrap_or(radio_hz(self.station) - signal.tone_hz()));
        let info = StreamInfo { rate_hz: signal.rate_hz, format, center_hz };
        Ok(Plan { signal, channel, info, duration_s: self.duration })
    }
}

impl Plan {
    pub fn samples(&self) -> u64 {
        (self.duration_s * self.info.rate_hz).round() as u64
    }

    /// The block that makes it.
    pub fn transmitter(&self) -> Spec {
        Spec::Transmitter(Box::new(Transmission {
            signal: self.signal.clone(),
            channel: self.channel,
            center_hz: self.info.center_hz,
            duration_s: Some(self.duration_s),
            target: None,
            stop: None,
        }))
    }

    /// Labels a recording, so that nobody takes it for one off the air.
    pub fn options(&self, overwrite: bool) -> WriteOptions {
        let start = self.signal.start.to_rfc3339_opts(SecondsFormat::AutoSi, true);
        let noise =
            self.channel.cn0_dbhz.map(|cn0| format!(", at {cn0} dB-Hz")).unwrap_or_default();
        let station = self.signal.programme.station;
        let label = format!("Synthetic {station} from {start}{noise}, made by longwave generate");
        WriteOptions {
            overwrite,
            start: Some(self.signal.start),
            description: Some(label),
            samples: Some(self.samples()),
            ..WriteOptions::default()
        }
    }

    /// What is said once a file has been written; nothing for a pipe.
    pub fn note(&self, file: &FileSpec) -> Option<String> {
        let note = format!(
            "wrote {}: {} s of {}, {} at {} S/s, carrier at {} Hz",
            file.path.display(),
            self.duration_s,
            self.signal.programme.station,
            capture::Encoding::from(file.format.unwrap_or(self.info.format)),
            self.info.rate_hz,
            (self.signal.tone_hz() * 100.0).round() / 100.0,
        );
        (file.path != Path::new("-")).then_some(note)
    }
}

/// The format that a file's name stands for.
pub(super) fn named_format(path: &Path) -> Result<Option<SampleFormat>> {
    let named = capture::encoding_of_name(path).map(|named| {
        named.native().ok_or_else(|| {
            Error::new(format!("longwave reads {named} samples but cannot write them"))
                .try_this("a name that ends in .cu8, .cs8, .cs16, .cf32, .u8, .s16 or .f32")
        })
    });
    named.transpose()
}

/// Keeps a graph's raw samples off the screen.
pub(super) fn check_terminal(graph: &Description) -> Result<()> {
    if graph.fills_stdout() { refuse_terminal() } else { Ok(()) }
}

impl Args {
    /// The graph that the flags stand for, and what is said once it has run.
    pub fn describe(&self) -> Result<(Description, Option<String>)> {
        let plan = self.simulation.plan(named_format(&self.output)?)?;
        let (path, options) = (self.output.clone(), plan.options(self.force));
        let file = FileSpec { path, format: Some(plan.info.format), options };
        let note = plan.note(&file);
        Ok((Description::transmitter(plan.transmitter(), Spec::File(file)), note))
    }
}

pub(super) fn run(args: Args) -> Result<Outcome> {
    let (mut graph, note) = args.describe()?;
    check_terminal(&graph)?;
    let mut claims = capture::Claims::default();
    if let Some(list) = &args.simulation.content.leap_list {
        claims.read(list, "the list of leap seconds");
    }
    graph.claim_files(&mut claims)?;
    let drafts = files::write_as_drafts(&mut graph);
    graph.simulate(|_, _| ControlFlow::Continue(()))?;
    drafts.finish()?;
    note.iter().for_each(|note| console::note(note));
    Ok(Outcome::Done)
}
