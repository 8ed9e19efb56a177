//! The keys of the receiver's blocks and of `file`, as what those blocks are to do.

use std::path::PathBuf;

use longwave_core::stage::{Slicer, ThresholdSettings};

use super::flags::Flags;
use super::flowgraph::Flowgraph;
use super::kinds::Section;
use crate::capture::WriteOptions;
use crate::cli::generate::named_format;
use crate::cli::signal::SignalArgs;
use crate::cli::values::{self, duration_s, frequency_hz, rate_hz, within};
use crate::dsp::SampleFormat;
use crate::error::Result;
use crate::graph::{FileSpec, Spec};
use crate::receive::Config;
use crate::station::Station;

/// The constants of the classic stages. The table of types says which stage has which.
#[derive(clap::Args)]
pub(super) struct StageKeys {
    #[arg(long, value_parser = frequency_hz, default_value = "0")]
    carrier: f64,
    #[arg(long, value_parser = output_rate_hz)]
    rate: Option<f64>,
    #[arg(long, value_parser = bandwidth_hz)]
    bandwidth: Option<f64>,
    #[arg(long, value_parser = time_constant_s)]
    time_constant: Option<f64>,
    #[arg(long, value_parser = within(0.0..=0.9))]
    hysteresis: Option<f64>,
    #[arg(long, value_parser = pulsed_station)]
    station: Option<Station>,
}

/// The keys of a tuner and a decoder.
#[derive(clap::Args)]
struct ReceiverKeys {
    #[command(flatten)]
    signal: SignalArgs,
    #[arg(long)]
    trace: bool,
}

impl ReceiverKeys {
    fn settings(&self) -> Config {
        let mut config = self.signal.settings();
        config.trace = self.trace;
        config
    }
}

#[derive(clap::Args)]
struct FileKeys {
    #[arg(long)]
    output: PathBuf,
    #[arg(long, value_parser = values::format)]
    format: Option<SampleFormat>,
    #[arg(long)]
    force: bool,
}

fn output_rate_hz(text: &str) -> Result<f64, String> {
    Some(rate_hz(text)?).filter(|&hz| hz >= 20.0).ok_or("a rate of 20 S/s or more".into())
}

fn bandwidth_hz(text: &str) -> Result<f64, String> {
    Some(frequency_hz(text)?).filter(|&hz| hz >= 1.0).ok_or("a bandwidth of 1 Hz or more".into())
}

fn time_constant_s(text: &str) -> Result<f64, String> {
    let seconds = Some(duration_s(text)?).filter(|seconds| (1.0..=10.0).contains(seconds));
    seconds.ok_or("a time from 1 to 10 s".into())
}

fn pulsed_station(text: &str) -> Result<Station, String> {
    let station: Station = text.parse()?;
    let refused = |cause| format!("a tuner and a decoder: {cause}");
    Slicer::new(100.0, station, false).map(|_| station).map_err(refused)
}

/// What the block at a place does, unless it is part of a transmitter.
pub(super) fn spec(graph: &Flowgraph, place: usize) -> Result<Spec> {
    let block = &graph.blocks[place];
    let keys = || Flags::parse::<StageKeys>(graph, [place]);
    Ok(match block.kind.name {
        _ if block.kind.section == Section::Source => Spec::Source,
        "combiner" => Spec::Combiner,
        "mixer" => Spec::Mixer { carrier_hz: keys()?.carrier },
        "decimator" => {
            let keys = keys()?;
            Spec::Decimator { rate_hz: keys.rate.unwrap_or_default(), bandwidth_hz: keys.bandwidth }
        }
        "envelope" => Spec::Envelope { bandwidth_hz: keys()?.bandwidth },
        "threshold" => {
            let (keys, mut settings) = (keys()?, ThresholdSettings::default());
            settings.time_constant_s = keys.time_constant.unwrap_or(settings.time_constant_s);
            settings.hysteresis = keys.hysteresis.unwrap_or(settings.hysteresis);
            Spec::Threshold(settings)
        }
        "slicer" => Spec::Slicer(keys()?.station.expect("the key is required")),
        "codec" => Spec::Codec,
        "tuner" => {
            // A tuner looks first where its decoder's station would be.
            let mut decoders = graph.those(|kind| kind.name == "decoder");
            decoders.retain(|&decoder| graph.blocks[decoder].from == [place]);
            let sole = decoders.pop().filter(|_| decoders.is_empty());
            let places = sole.into_iter().chain([place]);
            Spec::Tuner(Flags::parse::<ReceiverKeys>(graph, places)?.settings())
        }
        "decoder" => {
            Spec::Decoder(Flags::parse::<ReceiverKeys>(graph, [block.from[0], place])?.settings())
        }
        "file" => Spec::File(file(graph, place)?),
        _ => Spec::Service,
    })
}

pub(super) fn file(graph: &Flowgraph, place: usize) -> Result<FileSpec> {
    let FileKeys { output: path, format, force } = Flags::parse(graph, [place])?;
    let named = named_format(&path).map_err(|error| graph.blame(place, error))?;
    let options = WriteOptions { overwrite: force, ..WriteOptions::default() };
    Ok(FileSpec { path, format: format.or(named), options })
}
