//! The flags that choose where `transmit` sends its signal, and the opening of that device.

use std::io::IsTerminal;
use std::path::Path;

use super::wave::Stream;
use crate::capture::{WriteOptions, Writer};
use crate::cli::values;
use crate::device::pin::Pin;
use crate::device::sink::{KeyedPin, Paced};
use crate::dsp::SampleFormat;
use crate::error::{Error, Result};
use crate::stream::{Sink, StreamInfo};
use crate::transmit::Signal;

#[derive(clap::Args, Debug, Clone)]
#[command(group = clap::ArgGroup::new("sink").required(true))]
pub(super) struct OutletArgs {
    /// Raw samples on standard output, in real time
    #[arg(group = "sink", value_name = "-", value_parser = ["-"], hide_possible_values = true, help_heading = "Output")]
    pub stdout: Option<String>,

    /// A sound card, by a name from `longwave devices` [default: the system's output]
    #[arg(long, group = "sink", value_name = "NAME", num_args = 0..=1, default_missing_value = "", help_heading = "Output")]
    audio: Option<String>,

    /// A SoapySDR radio that transmits, such as driver=hackrf
    #[arg(long, group = "sink", value_name = "ARGS", help_heading = "Output")]
    sdr: Option<String>,

    /// The keying as a logic level, high while the carrier is at full strength
    #[arg(long, group = "sink", value_name = "CHIP:LINE", help_heading = "Output")]
    gpio: Option<Pin>,

    /// With -: s16, f32, u8, or IQ as cs16, cf32, cs8, cu8 [default: s16]
    #[arg(long, value_parser = values::format, conflicts_with_all = ["audio", "sdr", "gpio"], help_heading = "Output")]
    format: Option<SampleFormat>,

    /// With --gpio: high while the carrier is reduced
    #[arg(long, conflicts_with_all = ["stdout", "audio", "sdr"], help_heading = "Output")]
    invert: bool,

    /// With --gpio: the line that the clock takes low to ask for a signal; send only then
    #[arg(long, value_name = "CHIP:LINE", conflicts_with_all = ["stdout", "audio", "sdr"], help_heading = "Output")]
    enable: Option<Pin>,

    /// Negate the right channel, which doubles the voltage on a coil between left and right
    #[arg(long, conflicts_with_all = ["stdout", "sdr", "gpio"], help_heading = "Sound card")]
    antiphase: bool,

    /// Add a quiet tone with the same keying, to hear that it works [default: 1k]
    #[arg(long, value_name = "HZ", num_args = 0..=1, default_missing_value = "1k", value_parser = values::rate_hz, conflicts_with_all = ["sdr", "gpio"], help_heading = "Sound card")]
    pub monitor: Option<f64>,

    #[command(flatten)]
    radio: RadioArgs,
}

#[derive(clap::Args, Debug, Clone)]
#[command(next_help_heading = "Radio")]
#[group(conflicts_with_all = ["stdout", "audio", "gpio"])]
struct RadioArgs {
    /// Confirm that you may transmit on this frequency, or that the output is shielded
    #[arg(long)]
    acknowledge_regulations: bool,

    /// Transmit gain [default: the radio's lowest]
    #[arg(long, value_name = "DB", value_parser = values::within(-200.0..=200.0), allow_hyphen_values = true)]
    gain: Option<f64>,

    /// The port to transmit on
    #[arg(long, value_name = "NAME")]
    antenna: Option<String>,

    /// A driver setting; may be repeated
    #[arg(long, value_name = "KEY=VALUE", value_parser = values::setting)]
    setting: Vec<(String, String)>,
}

/// Sets a device going. Its first sample is due at once.
type Start = Box<dyn FnOnce(&Signal) -> Result<Box<dyn Sink>>>;

/// A device that has been found, and has not begun to send.
pub(super) struct Outlet {
    pub name: String,
    pub stream: Stream,
    /// The device wants the bare keying, from 0 to 1.
    pub logic: bool,
    pub start: Start,
}

impl Outlet {
    fn new(
        name: String,
        iq: bool,
        rate_hz: Option<f64>,
        carrier_hz: Option<f64>,
        start: Start,
    ) -> Self {
        Self {
            name,
            stream: Stream { iq, rate_hz, carrier_hz, may_divide: true },
            logic: false,
            start,
        }
    }
}

impl super::Args {
    /// Refuses what is wrong with the choice of device, without opening it.
    pub(super) fn check_outlet(&self) -> Result<()> {
        let (outlet, station) = (&self.outlet, self.station.station);
        if outlet.sdr.is_some() && !outlet.radio.acknowledge_regulations {
            return Err(Error::new(
                "radiating on these frequencies is regulated, and would set other people's clocks",
            )
            .try_this("if you are licensed, or feed a cable or a shielded box, add --acknowledge-regulations"));
        }
        if outlet.gpio.is_some() && !station.keys_amplitude() {
            return Err(Error::new(format!(
                "{station} keys only its phase, which a logic level cannot carry"
            ))
            .try_this("--audio or --sdr, or dcf77, which sends the same time"));
        }
        Ok(())
    }

    pub(super) fn open_outlet(&self, pipe_options: WriteOptions) -> Result<Outlet> {
        match &self.outlet {
            OutletArgs { audio: Some(name), .. } => self.open_card(name),
            OutletArgs { sdr: Some(args), .. } => self.open_radio(args),
            OutletArgs { gpio: Some(pin), invert, enable, .. } => {
                Ok(open_pin(pin.clone(), *invert, enable.clone()))
            }
            OutletArgs { format, .. } => {
                let usual =
                    if self.wave.implies_iq() { SampleFormat::Cs16 } else { SampleFormat::S16 };
                open_pipe(format.unwrap_or(usual), pipe_options)
            }
        }
    }

    #[cfg(feature = "audio")]
    fn open_card(&self, name: &str) -> Result<Outlet> {
        let wanted_hz = self.wave.least_rate_hz(self.station);
        let speaker = crate::device::sink::Speaker::find(Some(name), self.wave.rate, wanted_hz)?;
        let (name, rate_hz) = (format!("{:?}", speaker.name()), f64::from(speaker.rate_hz));
        let antiphase = self.outlet.antiphase;
        Ok(Outlet::new(
            name,
            false,
            Some(rate_hz),
            None,
            Box::new(move |_| speaker.start(antiphase)),
        ))
    }

    #[cfg(not(feature = "audio"))]
    fn open_card(&self, _: &str) -> Result<Outlet> {
        Err(crate::device::not_built_in("audio"))
    }

    #[cfg(feature = "sdr")]
    fn open_radio(&self, args: &str) -> Result<Outlet> {
        use crate::device::sink::{Radio, RadioSettings};
        /// Keeps the oscillator's leak out of a clock's narrow filter.
        const OFF_CENTER_HZ: f64 = 12e3;
        let (flags, wave, radio_hz) =
            (&self.outlet.radio, &self.wave, super::radio_hz(self.station));
        let center_hz = wave.center.unwrap_or(radio_hz - wave.carrier.unwrap_or(OFF_CENTER_HZ));
        let carrier_hz = wave.carrier.unwrap_or(radio_hz - center_hz);
        let radio = Radio::open(&RadioSettings {
            args,
            rate_hz: wave.rate,
            center_hz,
            carrier_hz,
            gain_db: flags.gain,
            antenna: flags.antenna.as_deref(),
            settings: &flags.setting,
        })?;
        for warning in &radio.warnings {
            crate::output::console::note(&format!("warning: {warning}"));
        }
        let name = format!("the radio, tuned to {} Hz", radio.center_hz);
        let (rate_hz, carrier_hz) = (radio.rate_hz, carrier_hz + center_hz - radio.center_hz);
        Ok(Outlet::new(
            name,
            true,
            Some(rate_hz),
            Some(carrier_hz),
            Box::new(|_| Ok(Box::new(radio))),
        ))
    }

    #[cfg(not(feature = "sdr"))]
    fn open_radio(&self, _: &str) -> Result<Outlet> {
        Err(crate::device::not_built_in("sdr"))
    }
}

fn open_pin(pin: Pin, invert: bool, enable: Option<Pin>) -> Outlet {
    let name = pin.to_string();
    let start: Start =
        Box::new(move |_| Ok(Box::new(KeyedPin::open(&pin, invert, enable.as_ref())?)));
    Outlet { logic: true, ..Outlet::new(name, false, Some(KeyedPin::RATE_HZ), Some(0.0), start) }
}

fn open_pipe(format: SampleFormat, options: WriteOptions) -> Result<Outlet> {
    refuse_terminal()?;
    let start: Start = Box::new(move |signal| {
        let info = StreamInfo { rate_hz: signal.rate_hz, format, center_hz: None };
        let pipe = Writer::create(Path::new("-"), info, &options)?;
        Ok(Box::new(Paced::new(Box::new(pipe), signal.rate_hz)))
    });
    let name = format!("standard output, as {}", crate::capture::Encoding::from(format));
    Ok(Outlet::new(name, format.is_complex(), None, None, start))
}

/// Keeps raw samples off the screen.
pub(in crate::cli) fn refuse_terminal() -> Result<()> {
    if std::io::stdout().is_terminal() {
        return Err(Error::new("raw samples would go to the terminal")
            .try_this("pipe them into a program, or redirect them to a file"));
    }
    Ok(())
}
