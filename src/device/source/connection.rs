//! An open device.

use std::io;
use std::net::{TcpStream, ToSocketAddrs};
use std::time::Duration;

use crate::capture::{Capture, Progress};
use crate::stream::Source;

pub(super) struct Connection {
    pub source: Box<dyn Source>,
    /// How the device was set up, in words.
    pub description: String,
    pub warnings: Vec<String>,
    /// Samples come as soon as they are taken, so that their arrival dates them.
    pub prompt: bool,
    pub crystal: Crystal,
    /// How much has come of a log that is written after the fact.
    pub late_log: Option<Progress>,
    /// What a combiner of two antennas holds back, and has gained.
    pub progress: Progress,
}

/// The oscillator that a device samples by.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Crystal {
    /// The stream's true rate over its nominal one, if the oscillator is right.
    pub rate_share: f64,
    /// It is known to be behind the tuning too.
    pub also_tunes: bool,
}

impl Default for Crystal {
    fn default() -> Self {
        Self { rate_share: 1.0, also_tunes: false }
    }
}

impl Crystal {
    /// How fast it runs if the stream runs so fast.
    pub fn error_ppm(self, stream_ppm: f64) -> f64 {
        ((1.0 + stream_ppm * 1e-6) / self.rate_share - 1.0) * 1e6
    }
}

impl Connection {
    pub fn new(source: impl Source + 'static, description: String) -> Self {
        let (warnings, crystal) = (Vec::new(), Crystal::default());
        Self {
            source: Box::new(source),
            description,
            warnings,
            prompt: true,
            crystal,
            late_log: None,
            progress: Progress::default(),
        }
    }

    /// Bytes that are read as a recording is, from the place that `origin` names.
    pub fn reading(capture: Capture, origin: &str) -> Self {
        let Capture { source, description, prompt, progress, .. } = capture;
        let description = format!("{origin} ({description}) at {} S/s", source.info().rate_hz);
        let warning = "these lines do not show at what instant each was written, so they give \
                       minutes but no clock; for a clock, print a line at each edge";
        let warnings = if prompt { Vec::new() } else { vec![warning.to_owned()] };
        let late_log = (!prompt).then(|| progress.clone());
        Self {
            source,
            description,
            warnings,
            prompt,
            crystal: Crystal::default(),
            late_log,
            progress,
        }
    }
}

/// Connects to the first address of `HOST:PORT` that answers. Reads wait as long as connecting may.
pub(super) fn dial(address: &str, patience: Duration) -> io::Result<TcpStream> {
    let mut socket = Err(io::Error::other("the name has no address"));
    for address in address.to_socket_addrs()? {
        socket = socket.or_else(|_| TcpStream::connect_timeout(&address, patience));
    }
    let socket = socket?;
    socket.set_read_timeout(Some(patience))?;
    socket.set_write_timeout(Some(patience))?;
    Ok(socket)
}

/// Whether a read failed only because nothing came in time.
pub(super) fn is_lull(error: &io::Error) -> bool {
    use io::ErrorKind::{Interrupted, TimedOut, WouldBlock};
    matches!(error.kind(), WouldBlock | TimedOut | Interrupted)
}
