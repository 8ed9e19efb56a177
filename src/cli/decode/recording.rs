//! The flags that describe a recording, shared by `decode` and `plot`.

use crate::capture::{Channels, Columns, Encoding, Overrides, parse_channel_count};
use crate::cli::signal::SignalArgs;
use crate::cli::values;

#[derive(clap::Args, Debug, Clone)]
#[command(next_help_heading = "Recording")]
pub(in crate::cli) struct RecordingArgs {
    /// Samples per second [default: from the header or the name]
    #[arg(long, value_name = "HZ", value_parser = values::rate_hz)]
    rate: Option<f64>,

    /// Raw samples: cu8, cs8, cs16, cf32, u8, s16, f32 or a SigMF name [default: from the extension]
    #[arg(long)]
    format: Option<Encoding>,

    /// How many channels raw samples interleave [default: 1]
    #[arg(long, value_name = "N", value_parser = parse_channel_count)]
    channels: Option<usize>,

    /// The radio frequency at 0 Hz of an IQ stream [default: from the header or the name]
    #[arg(long, alias = "centre", value_name = "HZ", value_parser = values::frequency_hz)]
    center: Option<f64>,

    /// iq, qi (swapped), mix, both (two antennas), left, right, or the number of a channel, probe or pin [default: worked out]
    #[arg(long, value_name = "WHICH")]
    channel: Option<Channels>,

    /// What the numbers on a log's lines are, such as since,width or pin,level,length [default: worked out]
    #[arg(long, value_name = "ROLES")]
    columns: Option<Columns>,
}

impl RecordingArgs {
    pub fn overrides(&self, signal: &SignalArgs) -> Overrides {
        Overrides {
            rate_hz: self.rate,
            format: self.format,
            channel_count: self.channels,
            center_hz: self.center,
            channels: self.channel,
            carrier_hz: signal.carrier,
            columns: self.columns,
        }
    }
}
