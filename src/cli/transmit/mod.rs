//! `longwave transmit`: a station's signal, live and on time.

mod content;
mod leaps;
mod outlet;
mod values;
mod wave;

use std::ops::ControlFlow;

use chrono::{DateTime, Datelike, TimeDelta, Utc};

pub(super) use content::ContentArgs;
pub(super) use outlet::refuse_terminal;
use outlet::{Outlet, OutletArgs};
pub(super) use wave::{Stream, WaveArgs, check_fit, radio_hz};

use super::stop::stop_on_signal;
use super::values::{duration_s, instant, seconds};
use super::{Outcome, files};
use crate::device::clock;
use crate::error::{Error, Result};
use crate::graph::{Description, Progress, Spec, Transmission};
use crate::output::console::{self, note};
use crate::station::{Frame, Selection, UtcMinute};
use crate::transmit::{ChannelModel, Signal, Target};

const EXAMPLES: &str = "\
Examples:
  longwave transmit dcf77 --audio               set a watch by earphone or coil
  longwave transmit jjy40 --audio --zone local  a Japanese watch, abroad
  longwave transmit msf --gpio gpiochip0:17     stand in for a receiver module
  longwave transmit wwvb - --rate 48k | aplay -r 48000 -f S16_LE";

/// Jumps smaller than this, or in the first seconds, are steering's daily work and not news.
const NOTABLE_JUMP_S: f64 = 0.05;
const SETTLING: std::time::Duration = std::time::Duration::from_secs(3);

/// Send a station's signal now, to set a watch or a clock
#[derive(clap::Args)]
#[command(before_help = EXAMPLES, override_usage = "longwave transmit <STATION> <--audio|--sdr|--gpio|-> [OPTIONS]")]
pub(super) struct Args {
    /// jjy40 (or jjy), jjy60, wwvb, dcf77, msf, bpc or als162
    station: Selection,

    #[command(flatten)]
    outlet: OutletArgs,

    /// Start from this time instead of the system clock's, in RFC 3339
    #[arg(long, visible_alias = "start", value_parser = instant, help_heading = "Timing")]
    time: Option<DateTime<Utc>>,

    /// Send a time that is ahead by this much, such as 5m, -1h or 20ms
    #[arg(long, value_name = "TIME", default_value = "0", value_parser = seconds, allow_hyphen_values = true, help_heading = "Timing")]
    offset: f64,

    /// Stop after this time, such as 600 or 10m [default: at Ctrl-C]
    #[arg(long, value_name = "SECONDS", value_parser = duration_s, help_heading = "Timing")]
    duration: Option<f64>,

    #[command(flatten)]
    content: ContentArgs,

    #[command(flatten)]
    wave: WaveArgs,
}

impl Args {
    /// Refuses all that can be refused without opening a device.
    pub fn check(&self) -> Result<()> {
        self.check_outlet()?;
        self.content.programme(self.station.station, now(self.target())?).map(drop)
    }

    fn target(&self) -> Target {
        // Whole seconds, so that edges still leave on the system clock's seconds.
        let jump_s = self.time.map_or(0, |time| time.timestamp() - Utc::now().timestamp());
        Target { shift_s: jump_s as f64 + self.offset, own_leaps: self.time.is_some() }
    }

    fn signal(&self, outlet: &Outlet, start: DateTime<Utc>) -> Result<Signal> {
        let (programme, expired) = self.content.programme(self.station.station, start)?;
        if let Some(expired) = expired.filter(|_| self.time.is_none()) {
            note(&format!(
                "note: the list of leap seconds expired on {}; update tzdata, or give --leap-second",
                expired.date_naive()
            ));
        }
        let mut signal = self.wave.signal(self.station, programme, start, outlet.stream)?;
        if outlet.logic {
            (signal.amplitude, signal.low_level, signal.edge_s) = (1.0, Some(0.0), 0.0);
        }
        signal.monitor_hz = self.outlet.monitor;
        if signal.monitor_hz.is_some_and(|hz| signal.iq || hz >= signal.rate_hz / 2.0) {
            return Err(Error::new("a monitor tone needs real samples at over twice its pitch")
                .try_this("--monitor 1k, with --audio or --format s16"));
        }
        Ok(signal)
    }
}

/// The time that is to be sent at this moment.
fn now(target: Target) -> Result<DateTime<Utc>> {
    let now = Utc::now() + TimeDelta::microseconds((target.shift_s * 1e6) as i64);
    Some(now).filter(|now| now.year() >= 1972).ok_or_else(|| {
        Error::new(format!("the time to be sent is in {}, before UTC began", now.year()))
            .try_this("set the system clock, or give --time")
    })
}

pub(super) fn run(args: Args) -> Result<Outcome> {
    run_graph(args, Description::transmitter(Spec::Part, Spec::Outlet))
}

/// Opens the device that `args` name, and has `graph` send what they describe.
pub(super) fn run_graph(args: Args, mut graph: Description) -> Result<Outcome> {
    args.check_outlet()?;
    let outlet = args.open_outlet(files::count_outputs(&mut graph))?;
    let writes_files = graph.files().next().is_some();
    let target = args.target();
    let mut signal = args.signal(&outlet, now(target)?)?;
    let opening = describe(&signal, &outlet);
    let sink = (outlet.start)(&signal)?;
    signal.start = now(target)?;
    note(&opening);

    let (station, begun) = (args.station.station, std::time::Instant::now());
    let mut warned = args.time.is_some();
    let job = Transmission {
        signal,
        channel: ChannelModel::default(),
        center_hz: None,
        duration_s: args.duration,
        target: Some(target),
        stop: Some(stop_on_signal()),
    };
    graph.transmit(&job, sink, |progress| {
        match progress {
            Progress::Minute(minute, frame) => {
                if !warned && clock::is_adrift() {
                    warned = true;
                    note(
                        "warning: the system clock is not synchronised, so the time sent may be wrong",
                    );
                }
                let line = format!("{station}  {}", describe_frame(&job.signal, minute, &frame));
                if args.outlet.stdout.is_some() {
                    note(&line);
                } else {
 console::print(&line);
}
 if console::has_ended() && !writes_files {
                    return ControlFlow::Break(());
                }
            }
            Progress::Jumped(by_s) if by_s.abs() > NOTABLE_JUMP_S && begun.elapsed() > SETTLING => {
                note(&format!(
                    "the system clock stepped or the output stalled: moved by {by_s:+.3} s"
                ));
            }
            Progress::Jumped(_) => {}
        }
        ControlFlow::Continue(())
    })?;
    Ok(Outcome::Done)
}

fn describe(signal: &Signal, outlet: &Outlet) -> String {
    let (carrier_hz, rate_hz) = (signal.carrier_hz, signal.rate_hz);
    let form = match signal.harmonic {
        _ if outlet.logic => "as a logic level".to_owned(),
        1 => format!("at {carrier_hz} Hz in {rate_hz} S/s"),
        order => format!(
            "at {:.2} Hz in {rate_hz} S/s, whose harmonic {order} is {carrier_hz} Hz,",
            signal.tone_hz()
        ),
    };
    format!("sending {} {form} to {}", signal.programme.station, outlet.name)
}

/// The minute on air, the time that a clock will read from its frame, and the symbols.
fn describe_frame(signal: &Signal, minute: UtcMinute, frame: &Frame) -> String {
    let named = signal.programme.named_time(minute).format("%Y-%m-%d %H:%M %:z");
    format!("{}  names {named}  {}", minute.start().format("%H:%MZ"), frame.text())
}
