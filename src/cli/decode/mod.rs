//! `longwave decode`: the time in recordings.

pub(super) mod recording;

use std::io::Write;
use std::ops::ControlFlow;
use std::path::PathBuf;

use super::Outcome;
use super::signal::SignalArgs;
use crate::error::Result;
use crate::output::report::{json, text};
use crate::receive::Event;
use crate::{capture, graph};
use recording::RecordingArgs;

/// Read the time from recordings
#[derive(clap::Args)]
pub(super) struct Args {
    /// Recordings, or - for standard input
    #[arg(value_name = "PATH", required = true)]
    paths: Vec<PathBuf>,

    /// JSON Lines
    #[arg(long)]
    json: bool,

    /// Also report every second
    #[arg(long)]
    seconds: bool,

    #[command(flatten)]
    recording: RecordingArgs,

    #[command(flatten)]
    signal: SignalArgs,
}

pub(super) fn run(args: Args) -> Result<Outcome> {
    let mut outcome = Outcome::Done;
    for path in &args.paths {
        let capture = capture::open(path, &args.recording.overrides(&args.signal))?;
        let config = args.signal.config(capture.source.info());
        let mut minutes = 0;
        graph::receive(capture.source, &config, |event| {
            minutes += u64::from(matches!(event, Event::Minute(_)));
            let line = match event {
                Event::Second(_) if !args.seconds => None,
                _ if args.json => {
                    json::event(&path.to_string_lossy(), &event).map(|it| it.to_string())
                }
                _ => text::event(&event),
            };
            match line.map(|line| writeln!(std::io::stdout(), "{line}")) {
                Some(Err(_)) => ControlFlow::Break(()),
                _ => ControlFlow::Continue(()),
            }
        })?;
        if minutes == 0 {
            outcome = Outcome::NoTime;
        }
    }
    Ok(outcome)
}
