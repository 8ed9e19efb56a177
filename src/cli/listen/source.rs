//! The flags that choose a device and set it up.

use clap::ArgGroup;

use super::module::{ModuleArgs, RXD_STATION};
use crate::capture::{Channels, Encoding, Overrides, parse_channel_count};
use crate::cli::signal::SignalArgs;
use crate::cli::values::{self, setting, within};
use crate::device::pin::Pin;
use crate::device::source::{
    CardInput, Input, KiwiAddress, KiwiInput, SerialLine, SerialPlace, Tuning,
};
use crate::dsp::SampleFormat;
use crate::error::{Error, Result};
use crate::station::Selection;
use crate::stream::StreamInfo;

#[derive(clap::Args)]
#[command(next_help_heading = "Source (one of)")]
#[command(group(ArgGroup::new("source").args(["stdin", "sdr", "audio", "rtl_tcp", "kiwi", "gpio", "serial", "demo"])))]
pub(super) struct SourceArgs {
    /// Standard input: a WAV stream, or raw samples with --format and --rate
    #[arg(value_name = "-")]
    stdin: Option<String>,

    /// A radio, through SoapySDR, like driver=rtlsdr
    #[arg(long, value_name = "ARGS")]
    sdr: Option<String>,

    /// A sound card's input [default: the system's]
    #[arg(long, value_name = "NAME")]
    audio: Option<Option<String>>,

    /// An rtl_tcp server
    #[arg(long, value_name = "HOST:PORT")]
    rtl_tcp: Option<String>,

    /// A KiwiSDR, with --station; for 30 minutes unless --timeout is given [default port: 8073]
    #[arg(long, value_name = "HOST[:PORT]")]
    kiwi: Option<KiwiAddress>,

    /// A receiver module's output, in either polarity, like gpiochip0:17
    #[arg(long, value_name = "CHIP:LINE")]
    gpio: Option<Pin>,

    /// A receiver module on a serial port. LINE is rxd (DCF77 only; the default), dcd, cts, dsr, or
    /// text for lines from a microcontroller
    #[arg(long, value_name = "DEVICE[:LINE]")]
    serial: Option<SerialPlace>,

    /// A simulated signal that keeps the system's time
    #[arg(long, value_name = "STATION")]
    demo: Option<Option<Selection>>,

    #[command(flatten)]
    stream: StreamArgs,

    #[command(flatten)]
    radio: RadioArgs,

    #[command(flatten)]
    module: ModuleArgs,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Stream")]
struct StreamArgs {
    /// Samples per second [default: the lowest that the device has and the band needs]
    #[arg(long, value_name = "HZ", value_parser = values::rate_hz)]
    rate: Option<f64>,

    /// Raw samples on standard input: cu8, cs8, cs16, cf32, u8, s16, f32 or a SigMF name
    #[arg(long)]
    format: Option<Encoding>,

    /// How many channels raw samples interleave [default: 1]
    #[arg(long, value_name = "N", value_parser = parse_channel_count)]
    channels: Option<usize>,

    /// The radio frequency at 0 Hz [default for a radio: just off the carriers]
    #[arg(long, alias = "centre", value_name = "HZ", value_parser = values::frequency_hz)]
    center: Option<f64>,

    /// left, right, both (two antennas) or a number from 1; on standard input also iq, qi or mix
    #[arg(long, value_name = "WHICH")]
    channel: Option<Channels>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Radio")]
struct RadioArgs {
    /// Overall gain [default: the driver's]
    #[arg(long, value_name = "DB", value_parser = within(-200.0..=200.0), allow_hyphen_values = true)]
    gain: Option<f64>,

    /// Automatic gain
    #[arg(long, conflicts_with = "gain")]
    agc: bool,

    /// The radio's antenna port
    #[arg(long, value_name = "NAME")]
    antenna: Option<String>,

    /// How fast the radio's crystal runs, in parts per million
    #[arg(long, value_parser = within(-1000.0..=1000.0), allow_hyphen_values = true)]
    ppm: Option<f64>,

    /// What an upconverter adds to every frequency, like 125M
    #[arg(long, value_name = "HZ", value_parser = values::frequency_hz)]
    upconverter: Option<f64>,

    /// One of the driver's own settings, like biastee=true; may be repeated
    #[arg(long, value_name = "KEY=VALUE", value_parser = setting)]
    setting: Vec<(String, String)>,

    /// A KiwiSDR's password, if its owner gave you one
    #[arg(long, value_name = "WORD")]
    password: Option<String>,
}

const RADIO_FLAGS: &str = "rate center gain agc antenna ppm upconverter setting";

impl SourceArgs {
    pub fn input(&self, signal: &SignalArgs) -> Result<Input> {
        let StreamArgs { rate: rate_hz, format, center: center_hz, channel: channels, .. } =
            self.stream;
        let any_stream = StreamInfo { rate_hz: 0.0, format: SampleFormat::F32, center_hz: None };
        let wanted_hz = signal.config(any_stream).radio_frequencies_hz();
        let carrier_hz = signal.carrier;
        let overrides = Overrides {
            rate_hz,
            format,
            channel_count: self.stream.channels,
            center_hz,
            channels,
            carrier_hz,
            columns: None,
        };
        let (input, name, takes) = if let Some(args) = &self.sdr {
            (Input::Radio(args.clone(), self.tuning(wanted_hz)?), "--sdr", RADIO_FLAGS)
        } else if let Some(address) = &self.rtl_tcp {
            let port = if address.contains(':') { "" } else { ":1234" };
            (
                Input::RtlTcp(format!("{address}{port}"), self.tuning(wanted_hz)?),
                "--rtl-tcp",
                RADIO_FLAGS,
            )
        } else if let Some(address) = &self.kiwi {
            (Input::Kiwi(self.kiwi(address, signal.station)?), "--kiwi", "gain password")
        } else if let Some(name) = &self.audio {
            let channels = match channels.unwrap_or(Channels::One(0)) {
                Channels::One(index) => index..=index,
                Channels::Both => 0..=1,
                _ => {
                    return Err(Error::new("--audio takes one channel, or two antennas")
                        .try_this("--channel left, right, both or a number"));
                }
            };
            let card = CardInput { name: name.clone(), rate_hz, channels, carrier_hz, wanted_hz };
            (Input::Card(card), "--audio", "rate channel")
        } else if let Some(pin) = &self.gpio {
            (self.module.on_pin(pin, &wanted_hz)?, "--gpio", "pull enable band")
        } else if let Some(place) = &self.serial {
            let input = self.module.on_port(place, signal.station, overrides, &wanted_hz)?;
            match place.line {
                SerialLine::Rxd => (input, "a module on RXD", "baud power enable"),
                SerialLine::Text => (input, "text from a port", "baud power enable rate channel"),
                _ => (input, "a status line", "power enable band"),
            }
        } else if let Some(selection) = self.demo {
            let selection = selection.or(signal.station).map_or_else(|| "dcf77".parse(), Ok);
            (Input::Demo(selection.map_err(Error::new)?), "--demo", "")
        } else {
            self.check_stdin()?;
            (Input::Stdin(overrides), "standard input", "rate format channels center channel")
        };
        match self.given().find(|flag| !takes.split(' ').any(|taken| taken == *flag)) {
            Some(flag) => Err(Error::new(format!("--{flag} does not apply to {name}"))
                .try_this(format!("leave out --{flag}"))),
            None => Ok(input),
        }
    }

    /// The station, if the source can carry no other.
    pub fn only_station(&self) -> Option<Selection> {
        self.serial.as_ref().filter(|place| place.line == SerialLine::Rxd)?;
        RXD_STATION.parse().ok()
    }

    fn check_stdin(&self) -> Result<()> {
        match self.stdin.as_deref() {
            Some("-") => Ok(()),
            Some(path) => Err(Error::new(format!("listen takes a live source, and not {path:?}"))
                .try_this(format!("longwave decode {path}"))),
            None => Err(Error::new(
                "listen needs a source: --sdr, --audio, --rtl-tcp, --kiwi, --gpio, --serial or -",
            )
            .try_this("longwave listen --demo, or `longwave devices` to see what is attached")),
        }
    }

    /// The flags given, of those that only some sources take.
    fn given(&self) -> impl Iterator<Item = &'static str> {
        let (stream, radio) = (&self.stream, &self.radio);
        let flags = [
            ("rate", stream.rate.is_some()),
            ("format", stream.format.is_some()),
            ("center", stream.center.is_some()),
            ("channel", stream.channel.is_some()),
            ("channels", stream.channels.is_some()),
            ("gain", radio.gain.is_some()),
            ("agc", radio.agc),
            ("antenna", radio.antenna.is_some()),
            ("ppm", radio.ppm.is_some()),
            ("upconverter", radio.upconverter.is_some()),
            ("setting", !radio.setting.is_empty()),
            ("password", radio.password.is_some()),
        ];
        flags
            .into_iter()
            .chain(self.module.flags())
            .filter_map(|(name, given)| given.then_some(name))
    }

    fn kiwi(&self, address: &KiwiAddress, station: Option<Selection>) -> Result<KiwiInput> {
        let station = station.ok_or_else(|| {
            Error::new("a KiwiSDR hears one carrier at a time, so --kiwi needs the station")
                .try_this("--station jjy, or wwvb, dcf77, msf, bpc or als162")
        })?;
        let (gain_db, password) = (self.radio.gain, self.radio.password.clone());
        if gain_db.is_some_and(|db| !(0.0..=100.0).contains(&db)) {
            return Err(Error::new("a KiwiSDR's gain is from 0 to 100 dB").try_this("--gain 50"));
        }
        if password
            .as_ref()
            .is_some_and(|word| word.contains(|c: char| c.is_whitespace() || c.is_control()))
        {
            return Err(
                Error::new("a KiwiSDR's login cannot carry a space").try_this("%20 in its place")
            );
        }
        Ok(KiwiInput { address: address.clone(), password, station, gain_db })
    }

    fn tuning(&self, wanted_hz: Vec<f64>) -> Result<Tuning> {
        let radio = &self.radio;
        let upconverter_hz = radio.upconverter.unwrap_or(0.0);
        if !(0.0..=4e9).contains(&upconverter_hz) {
            return Err(Error::new("an upconverter adds between 0 Hz and 4 GHz")
                .try_this("--upconverter 125M"));
        }
        Ok(Tuning {
            wanted_hz,
            rate_hz: self.stream.rate,
            center_hz: self.stream.center,
            upconverter_hz,
            gain_db: radio.gain,
            agc: radio.agc,
            antenna: radio.antenna.clone(),
            ppm: radio.ppm,
            settings: radio.setting.clone(),
        })
    }
}
