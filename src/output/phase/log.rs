//! The phase log: comments that begin with `#`, and a line with one number for every second.

use std::fs::File;
use std::io::{BufRead, BufReader, Read, Write};
use std::path::{Path, PathBuf};

use super::{Entry, Phases, Series};
use crate::capture::{self, Drafts, OutputFile};
use crate::error::{Error, Result};
use crate::output::report::printable;
use crate::receive::{Event, Second, Timebase};

const TITLE: &str = "# longwave phase log";
const BREAK: &str = "# break";
const UNKNOWN_TUNING: &str = "# The radio's tuning is not known, so the slope means nothing.";

/// Where a log is to go.
#[derive(Debug, Clone)]
pub(crate) struct LogFile {
    pub path: PathBuf,
    pub overwrite: bool,
}

impl LogFile {
    pub fn new(path: &Path, overwrite: bool) -> Result<Self> {
        if path.as_os_str() == "-" {
            return Err(Error::new("the phase log cannot share standard output with the results")
                .try_this("--phase-log phase.log"));
        }
        Ok(Self { path: path.to_owned(), overwrite })
    }
}

pub(crate) struct PhaseLog {
    file: OutputFile,
    path: PathBuf,
    /// The length of the file up to the end of its last complete line.
    complete_bytes: u64,
    /// What stands for a second without a phase.
    gap: &'static str,
    series: Series,
    /// What has been said of the present run: its carrier, its time, and that its claim is refused.
    has_heading: bool,
    has_time: bool,
    is_refused: bool,
}

/// Whether a name is that of Stable32's phase data, in which a zero is a gap.
fn is_for_stable32(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("phd"))
}

impl PhaseLog {
    /// Begins the log of the input named `source`, as one of `drafts`.
    pub fn create(place: &LogFile, source: &str, drafts: &Drafts) -> Result<Self> {
        let path = &place.path;
        let mut log = Self {
            file: drafts.create(path, place.overwrite)?,
            path: path.to_owned(),
            complete_bytes: 0,
            gap: if is_for_stable32(path) { "0" } else { "nan" },
            series: Series::default(),
            has_heading: false,
            has_time: false,
            is_refused: false,
        };
        log.write(&format!(
            "{TITLE} of {}\n# Time gained by the radio's oscillator, in seconds, once a second. \
             A gap is {}.\n",
            printable(source),
            log.gap
        ))?;
        Ok(log)
    }

    pub fn event(&mut self, event: &Event) -> Result<()> {
        if matches!(event, Event::Summary(_)) && !std::mem::replace(&mut self.has_heading, true) {
            return self
                .write("# No carrier was steady enough for the matched detector to follow.\n");
        }
        let Event::Second(second) = event else { return Ok(()) };
        let Some(entry) = self.series.next(second) else { return Ok(()) };
        let mut text = format!("{}\n", self.gap).repeat(entry.missing as usize);
        text.extend(self.comments(second, &entry));
        // No value may be taken for a gap.
        let error_s = Some(entry.phase.time_error_s).filter(|&it| it != 0.0).unwrap_or(1e-99);
        self.write(&format!("{text}{error_s:.11e}\n"))
    }

    fn comments(&mut self, second: &Second, entry: &Entry) -> Vec<String> {
        let mut lines = Vec::new();
        if entry.is_break {
            lines.push(format!("{BREAK}: the count of cycles begins again, so the phase steps\n"));
            (self.has_heading, self.has_time) = (false, false);
        }
        if !std::mem::replace(&mut self.has_heading, true) {
            let (station, radio_khz) = (second.station, entry.phase.radio_hz / 1e3);
            let at_s = second.tracked_offset_s;
            lines
                .push(format!("# {station} on {radio_khz} kHz, from {at_s:.3} s into the input\n"));
            lines.extend((!entry.phase.is_absolute).then(|| format!("{UNKNOWN_TUNING}\n")));
        }
        if let Some(utc) = second.utc.filter(|_| !self.has_time) {
            lines.push(utc.format("# The next second began at %Y-%m-%dT%H:%M:%SZ\n").to_string());
            self.has_time = true;
        }
        let is_refused = second.timebase == Timebase::Refused;
        if !std::mem::replace(&mut self.is_refused, is_refused) && is_refused {
            lines.push(
                "# The edges disagree: this is the tuner's phase, not the sampler's.\n".into(),
            );
        }
        lines
    }

    /// One write for each second, so that the file is whole whenever another program reads it.
    ///
    /// A full disk may accept only part of the text. That part is removed, because a number that
    /// has lost its exponent is still a number to other programs. The log ends at its first error.
    fn write(&mut self, text: &str) -> Result<()> {
        if let Err(cause) = self.file.write_all(text.as_bytes()) {
            // A pipe or a device cannot be truncated, and the first error is the one to report.
            let _ = self.file.truncate(self.complete_bytes);
            return Err(capture::write_error(&self.path, cause));
        }
        self.complete_bytes += text.len() as u64;
        Ok(())
    }
}

/// Reads a phase log. `None` if the path holds something else.
///
/// A last line without a line ending is ignored. It is still being written, or a power failure
/// has cut it short, and `-1.02e-10` cut to `-1.02` would be a valid and very wrong value.
pub(crate) fn read(path: &Path) -> Result<Option<Phases>> {
    let Some(mut file) = path.is_file().then(|| File::open(path).ok()).flatten() else {
        return Ok(None);
    };
    let mut title = [0; TITLE.len()];
    if file.read_exact(&mut title).is_err() || title != TITLE.as_bytes() {
        return Ok(None);
    }
    let (mut reader, mut line) = (BufReader::new(file), Vec::new());
    let mut phases = Phases::default();
    for number in 1_u64.. {
        let bad = |cause: &dyn std::fmt::Display| {
            Error::new(format!("{}: line {number} of the phase log {cause}", path.display()))
        };
        line.clear();
        reader
            .read_until(b'\n', &mut line)
            .map_err(|cause| bad(&format_args!("cannot be read: {cause}")))?;
        if !line.ends_with(b"\n") {
            break;
        }
        match String::from_utf8_lossy(&line).trim() {
            // The rest of the title.
            _ if number == 1 => {}
            // A second title means that two logs were joined. Each has its own count of cycles.
            line if line.starts_with(BREAK) || line.starts_with(TITLE) => {
                phases.breaks.push(phases.errors_s.len());
            }
            UNKNOWN_TUNING => phases.has_arbitrary_slope = true,
            line if line.starts_with('#') || line.is_empty() => {}
            line => {
                let error_s = line.parse::<f64>().ok().filter(|it| it.is_nan() || it.abs() < 1e9);
                let error_s = error_s.ok_or_else(|| {
                    bad(&"is no time error").try_this("a number of seconds, or nan for a gap")
                })?;
                phases.errors_s.push(if error_s == 0.0 { f64::NAN } else { error_s });
            }
        }
    }
    Ok(Some(phases))
}
