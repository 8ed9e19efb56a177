//! `longwave listen`.

mod clock;
mod module;
mod source;

use std::io::{self, IsTerminal};
use std::path::PathBuf;
use std::time::Duration;

use super::Outcome;
use super::signal::SignalArgs;
use super::stop::stop_on_signal;
use crate::device::source::Input;
use crate::error::{Error, Result};
use crate::graph::Description;
use crate::output::console;
use crate::output::phase::LogFile;
use crate::output::report::json;
use crate::service::{Ending, NmeaTarget, Plan, Recording, Style};

/// Receive live from a radio, a sound card, a receiver module or a pipe, and serve the time
#[derive(clap::Args)]
#[command(before_help = EXAMPLES)]
pub(super) struct Args {
    #[command(flatten)]
    source: source::SourceArgs,

    #[command(flatten)]
    signal: SignalArgs,

    #[command(flatten)]
    output: OutputArgs,

    #[command(flatten)]
    clock: clock::ClockArgs,
}

const EXAMPLES: &str = "\
Examples:
  longwave listen --demo                     the live view, with no hardware
  longwave listen --sdr driver=rtlsdr --station jjy40
  longwave listen --audio --station dcf77    a loop on a 192 kHz sound card
  longwave listen --kiwi HOST --station jjy  someone's KiwiSDR, with no antenna
  longwave listen --serial /dev/ttyUSB0      a DCF77 module on a serial port
  longwave listen --gpio gpiochip0:17        a receiver module on a pin
  longwave listen --audio --once             how far off is the system clock?";

#[derive(clap::Args)]
#[command(next_help_heading = "Output")]
#[command(group(clap::ArgGroup::new("written").multiple(true)))]
struct OutputArgs {
    /// Print lines, and not the live view, on a terminal too
    #[arg(long)]
    plain: bool,

    /// Print JSON Lines
    #[arg(long)]
    json: bool,

    /// Also report every second
    #[arg(long)]
    seconds: bool,

    /// Also report each acquisition, search and test, with its margin
    #[arg(long)]
    trace: bool,

    /// How often to log C/N0, offset and jitter
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = clock::period)]
    log_every: Duration,

    /// Save the narrow baseband as SigMF, which `longwave decode` reads
    #[arg(long, value_name = "FILE", group = "written")]
    record: Option<PathBuf>,

    /// Write the carrier's phase as time error, once a second
    #[arg(long, value_name = "FILE", group = "written")]
    phase_log: Option<PathBuf>,

    /// Overwrite the recording and the phase log if they are there already
    #[arg(long, requires = "written", overrides_with = "force")]
    force: bool,
}

impl Args {
    /// Refuses flags that do not go together. It opens nothing.
    pub(super) fn check(&self) -> Result<Plan> {
        let (input, output) = (self.source.input(&self.signal)?, &self.output);
        let targets = self.clock.targets();
        let nmea_on_stdout = targets.nmea.contains(&NmeaTarget::Stdout);
        if nmea_on_stdout && output.json {
            return Err(Error::new("--json and --nmea - both want standard output")
                .try_this("--nmea tcp:10110"));
        }
        if self.clock.set_clock && matches!(input, Input::Demo(_)) {
            return Err(Error::new("--demo has no time of its own to set the clock to")
                .try_this("leave out --set-clock"));
        }
        if output.record.as_ref().is_some_and(|path| path.as_os_str() == "-") {
            return Err(Error::new(
                "a recording is a pair of files, and cannot go to standard output",
            )
            .try_this("--record night.sigmf-data"));
        }
        let can_draw = io::stdout().is_terminal()
            && std::env::var_os("TERM").is_none_or(|term| term != "dumb");
        let wants_lines = output.plain || output.seconds || output.trace || self.clock.once;
        let style = match () {
            () if output.json => Style::Json,
            () if nmea_on_stdout => Style::Log,
            () if can_draw && !wants_lines => Style::View,
            () => Style::Text,
        };
        let plan = Plan {
            input,
            style,
            seconds: output.seconds,
            log_every: output.log_every,
            recording: output
                .record
                .clone()
                .map(|path| Recording { path, overwrite: output.force }),
            phase_log: output
                .phase_log
                .as_ref()
                .map(|path| LogFile::new(path, output.force))
                .transpose()?,
            targets,
            delays: self.clock.delays(),
            once: self.clock.once,
            set_clock: self.clock.set_clock,
            timeout: self.clock.timeout,
        };
        plan.check().map(|()| plan)
    }

    /// Adds to a graph, whether from flags or from a file, what follows from its source.
    pub(super) fn complete(&mut self, graph: &mut Description) -> Result<()> {
        if let Some(only) = self.source.only_station() {
            self.signal.station.get_or_insert(only);
            graph.assume_station(only);
        }
        match self.check()?.input {
            Input::Module(_) => graph.measure_pulses(true),
            // A pipe may carry a module's edges, which a tuner finds out.
            Input::Stdin(_) => graph.measure_pulses(false),
            _ => {}
        }
        Ok(())
    }

    /// The graph that the flags stand for.
    pub(super) fn describe(&mut self) -> Result<Description> {
        let mut config = self.signal.settings();
        config.trace = self.output.trace;
        let graph = Description::receiver(&config);
        let mut graph = if self.output.record.is_some() { graph.recorded() } else { graph };
        self.complete(&mut graph).map(|()| graph)
    }
}

pub(super) fn run(mut args: Args) -> Result<Outcome> {
    let graph = args.describe()?;
    run_graph(args, graph)
}

/// Runs `graph` between the device and the services that `args` name.
pub(super) fn run_graph(args: Args, graph: Description) -> Result<Outcome> {
    let plan = args.check()?;
    if matches!(plan.input, Input::Stdin(_)) && io::stdin().is_terminal() {
        return Err(Error::new("standard input is a terminal, and not a stream of samples")
            .try_this("sox -d -t wav - | longwave listen -"));
    }
    let stop = stop_on_signal();
    let wording = graph.wording.clone();
    let ending =
        plan.run(stop, |stream| args.signal.config(stream), graph).inspect_err(|error| {
            if plan.style == Style::Json {
                let error = json::error(&plan.input.name(), &wording.error(error.clone()));
                console::print(&error.to_string());
            }
        })?;
    Ok(if ending == Ending::Done { Outcome::Done } else { Outcome::NoTime })
}
