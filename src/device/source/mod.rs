//! Devices that give samples.

#[cfg(feature = "audio")]
mod card;
mod demo;
mod feed;
#[cfg(target_os = "linux")]
mod module;
#[cfg(feature = "sdr")]
mod radio;
mod rtl_tcp;
mod tuning;

use std::time::Duration;

pub(crate) use feed::{Feed, News};
pub(crate) use tuning::Tuning;

use super::pin::Pin;
use crate::capture::{self, Capture, Overrides};
use crate::error::Result;
use crate::station::Selection;
use crate::stream::Source;

/// The longest that a device's read waits, so that a request to stop is soon heard.
const READ_TIMEOUT: Duration = Duration::from_millis(100);

/// Where live samples come from.
#[derive(Debug, Clone)]
pub(crate) enum Input {
    /// A SoapySDR radio with these arguments.
    Radio(String, Tuning),
    /// An rtl_tcp server at this `HOST:PORT`.
    RtlTcp(String, Tuning),
    Card(CardInput),
    /// A receiver module on a GPIO line.
    Module(Pin, Option<Pull>),
    Stdin(Overrides),
    /// A simulated station that keeps the system's time.
    Demo(Selection),
}

/// What is asked of a sound card.
#[derive(Debug, Clone)]
#[cfg_attr(not(feature = "audio"), expect(dead_code, reason = "read by the `audio` feature"))]
pub(crate) struct CardInput {
    pub name: Option<String>,
    pub rate_hz: Option<f64>,
    /// Counted from zero.
    pub channel: usize,
    /// Where the carrier is said to sit in the stream.
    pub carrier_hz: Option<f64>,
    /// The radio frequencies to listen for, lowest first.
    pub wanted_hz: Vec<f64>,
}

/// The resistor that holds an input line when a module's open collector lets go.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Pull {
    Up,
    Down,
}

/// An open device.
struct Connection {
    source: Box<dyn Source>,
    /// How the device was set up, in words.
    description: String,
    warning: Option<String>,
}

impl Connection {
    fn new(source: impl Source + 'static, description: String) -> Self {
        Self { source: Box::new(source), description, warning: None }
    }
}

impl Input {
    /// Names the input in JSON and in the live view.
    pub fn name(&self) -> String {
        match self {
            Self::Radio(args, _) => format!("sdr:{args}"),
            Self::RtlTcp(address, _) => format!("rtl-tcp:{address}"),
            Self::Card(card) => format!("audio:{}", card.name.as_deref().unwrap_or("default")),
            Self::Module(pin, _) => format!("gpio:{pin}"),
            Self::Stdin(_) => "-".to_owned(),
            Self::Demo(_) => "demo".to_owned(),
        }
    }

    /// Whether it is worth opening again after it fails.
    fn comes_back(&self) -> bool {
        !matches!(self, Self::Stdin(_) | Self::Demo(_))
    }

    fn connect(&self) -> Result<Connection> {
        match self {
            #[cfg(feature = "sdr")]
            Self::Radio(args, tuning) => radio::connect(args, tuning),
            #[cfg(not(feature = "sdr"))]
            Self::Radio(_, _tuning) => Err(super::not_built_in("sdr")),
            #[cfg(feature = "audio")]
            Self::Card(input) => card::connect(input),
            #[cfg(not(feature = "audio"))]
            Self::Card(_) => Err(super::not_built_in("audio")),
            #[cfg(target_os = "linux")]
            Self::Module(pin, pull) => module::connect(pin, *pull),
            #[cfg(not(target_os = "linux"))]
            Self::Module(pin, _pull) => Err(pin.error("GPIO needs Linux")),
            Self::RtlTcp(address, tuning) => rtl_tcp::connect(address, tuning),
            Self::Demo(selection) => demo::connect(*selection),
            Self::Stdin(overrides) => {
                let Capture { source, description, .. } = capture::open("-".as_ref(), overrides)?;
                let description =
                    format!("standard input ({description}) at {} S/s", source.info().rate_hz);
                Ok(Connection { source, description, warning: None })
            }
        }
    }
}
