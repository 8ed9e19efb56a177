//! A module on a serial port: into the data line, on a status line, or behind a microcontroller.

mod characters;
mod driver;
mod place;
mod port;
mod status;
mod text;

use serial2::SerialPort;

use super::trace::Traced;
use crate::capture::Overrides;
use crate::device::source::connection::Connection;
use crate::device::source::news::Watch;
use crate::error::Result;
use characters::Characters;
use driver::Driver;
pub(crate) use place::{SerialLine, SerialPlace};
use port::Port;
pub(crate) use port::Power;
use status::Status;

/// At this rate one character lasts as long as DCF77's longer pulse.
const PULSE_BAUD: u32 = 50;
const TEXT_BAUD: u32 = 9600;

/// What is asked of a serial port.
#[derive(Debug, Clone)]
pub(crate) struct SerialInput {
    pub place: SerialPlace,
    pub baud: Option<u32>,
    pub power: Option<Power>,
    /// For text whose lines do not explain themselves.
    pub overrides: Overrides,
}

pub(super) fn connect(input: &SerialInput, watch: &Watch) -> Result<Connection> {
    let (line, port) = (input.place.line, Port::open(&input.place, input.power)?);
    let description =
        format!("a receiver module on {} of {}", line.name().to_uppercase(), port.name);
    let read = match line {
        SerialLine::Dcd => SerialPort::read_cd,
        SerialLine::Cts => SerialPort::read_cts,
        SerialLine::Dsr => SerialPort::read_dsr,
        SerialLine::Text => {
            return text::connect(port, input.baud.unwrap_or(TEXT_BAUD), &input.overrides, watch);
        }
        SerialLine::Rxd => return connect_rxd(port, input, &description, watch),
    };
    let status = Status::new(port, read)?;
    let high = status.high;
    Ok(Connection::new(Traced::new(status, high), description))
}

fn connect_rxd(
    port: Port,
    input: &SerialInput,
    description: &str,
    watch: &Watch,
) -> Result<Connection> {
    let baud = input.baud.unwrap_or(PULSE_BAUD);
    port.set_baud(baud).map_err(|error| {
        error.try_this(format!(
            "an adapter with a CH340, or wire the module to DCD and give --serial {}:dcd",
            port.name
        ))
    })?;
    let driver = Driver::of_port(&input.place.path);
    let hold_bits = driver.as_ref().map_or(Some(0.0), |driver| driver.hold_bits(baud));
    let warning = driver.filter(|_| hold_bits.is_none()).map(|driver| {
        format!(
            "the driver of {}, {}, may hold each character for an unknown time, so this port gives \
             minutes but no clock; for a clock, wire the module to a pin and give --gpio",
            port.name, driver.name
        )
    });
    let characters = Characters::new(port, baud, hold_bits.unwrap_or(0.0), watch.clone());
    Ok(Connection {
        prompt: hold_bits.is_some(),
        warnings: warning.into_iter().collect(),
        ..Connection::new(Traced::new(characters, true), format!("{description} at {baud} Bd"))
    })
}
