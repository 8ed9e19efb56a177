//! The flags that say what to look for, shared by `decode`, `listen` and `plot`.

use clap::builder::{PossibleValuesParser, TypedValueParser};

use super::values;
use crate::dsp::SampleFormat;
use crate::receive::{Config, Detector};
use crate::station::Selection;
use crate::stream::StreamInfo;

#[derive(clap::Args, Debug, Clone)]
#[command(next_help_heading = "Signal")]
pub(super) struct SignalArgs {
    /// jjy (both carriers), jjy40, jjy60, wwvb, dcf77, msf, bpc or als162 [default: found from the signal]
    #[arg(long)]
    pub station: Option<Selection>,

    /// Where the carrier sits in the stream, signed [default: searched for]
    #[arg(long, value_name = "HZ", value_parser = values::frequency_hz, allow_hyphen_values = true)]
    pub carrier: Option<f64>,

    /// How seconds become symbols
    #[arg(long, default_value = "auto", value_parser = detector())]
    pub detector: Detector,

    /// One oscillator is behind tuning and sampling, so the carrier measures the sample clock
    #[arg(long)]
    pub one_clock: bool,
}

fn detector() -> impl TypedValueParser<Value = Detector> {
    PossibleValuesParser::new(["auto", "slicer", "matched"]).map(|name| match name.as_str() {
        "slicer" => Detector::Slicer,
        "matched" => Detector::Matched,
        _ => Detector::Auto,
    })
}

impl SignalArgs {
    /// The settings for a graph's blocks, which fill in the stream that reaches them.
    pub fn settings(&self) -> Config {
        self.config(StreamInfo { rate_hz: 0.0, format: SampleFormat::F32, center_hz: None })
    }

    pub fn config(&self, stream: StreamInfo) -> Config {
        let mut config = Config::new(stream.rate_hz);
        config.station = self.station.map(|selection| selection.station);
        config.radio_hz = self.station.and_then(|chosen| chosen.site).map(|site| site.carrier_hz);
        config.carrier_hz = self.carrier;
        config.center_hz = stream.center_hz;
        config.one_clock = self.one_clock;
        config.detector = self.detector;
        config
    }
}
