//! `longwave plot`: a picture of a recording.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use super::Outcome;
use super::decode::findings::Findings;
use super::decode::recording::RecordingArgs;
use super::signal::SignalArgs;
use crate::error::{Error, Result};
use crate::output::console;
use crate::output::phase::{self, Phases};
use crate::output::report::page::wrapped;
use crate::output::report::{printable, text};
use crate::output::sheet::{LogSheet, Picture, Sheet, Spectrum, Trace};
use crate::receive::Event;
use crate::{capture, graph};

const EXAMPLES: &str = "\
Examples:
  longwave plot recording.wav -o sheet.png
  longwave plot night.raw --rate 250k --format cu8 --station msf -o sheet.svg
  rtl_sdr -D -f 77500 -s 250000 -n 30000000 - |      # -D needs rtl-sdr 2.0
    longwave plot - --rate 250k --format cu8 -o aim.png";

/// Draw a recording: spectrum, envelope, raster, pulse widths, signal strength, frame and phase
#[derive(clap::Args)]
#[command(before_help = EXAMPLES)]
pub(super) struct Args {
    /// A recording, a phase log, or - for standard input
    path: PathBuf,

    #[command(flatten)]
    recording: RecordingArgs,

    #[command(flatten)]
    signal: SignalArgs,

    /// The picture to write, .png or .svg
    #[arg(short, long, value_name = "FILE", help_heading = "Output")]
    output: PathBuf,

    /// Overwrite the picture if it exists
    #[arg(long, help_heading = "Output")]
    force: bool,
}

fn picture(path: &Path) -> Result<Picture> {
    match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
        Some("png") => Ok(Picture::Png),
        Some("svg") => Ok(Picture::Svg),
        _ => Err(Error::new(format!("{} names no kind of picture that we write", path.display()))
            .try_this("end the name in .png or .svg")),
    }
}

/// Draws a phase log, and prints its Allan deviation.
fn plot_log(args: &Args, phases: Phases, picture: Picture) -> Result<Outcome> {
    let mut table = "tau_s  deviation     terms".to_owned();
    for it in phase::deviations(&phases) {
        table += &format!("\n{:<6} {:<13.6e} {}", it.tau_s, it.value, it.terms);
    }
    let title = args.path.file_name().unwrap_or_default().to_string_lossy().into_owned();
    capture::write_file(&args.output, args.force, &LogSheet { title, phases }.render(picture)?)?;
    console::print(&table);
    Ok(Outcome::Done)
}

pub(super) fn run(args: Args) -> Result<Outcome> {
    let picture = picture(&args.output)?;
    let mut claims = capture::Claims::default();
    claims.read_recording(&args.path);
    claims.write(&[&args.output])?;
    // Found out now, and not after a long recording has been read.
    capture::check_creatable(&args.output, args.force)?;
    if let Some(phases) = phase::read(&args.path)? {
        return plot_log(&args, phases, picture);
    }
    let capture = capture::open(&args.path, &args.recording.overrides(&args.signal))?.abridged();
    let mut config = args.signal.config(capture.source.info());
    config.scope = true;
    let mut findings = Findings::new(&capture, &config);
    let (source, spectrum) = Spectrum::tap(capture.source);

    let (mut trace, mut verdict) = (Trace::default(), Vec::new());
    graph::receive(source, &config, |mut event| {
        findings.observe(&mut event);
        if let Event::Summary(summary) = &event {
            verdict.extend(text::event(&event).into_iter().chain(findings.lines(summary)));
        }
        trace.push(event);
        ControlFlow::Continue(())
    })
    .map_err(|error| capture::naming(&args.path, error))?;

    let name = args.path.file_name().unwrap_or_default().to_string_lossy();
    let title = if name == "-" { "standard input".into() } else { name.into_owned() };
    let subtitle = findings.description();
    let sheet = Sheet { title, subtitle, verdict: verdict.join("; "), spectrum, trace };
    capture::write_file(&args.output, args.force, &sheet.render(picture)?)?;
    let lines = verdict.iter().flat_map(|line| wrapped(&printable(line)));
    lines.for_each(|line| console::print(&line));
    Ok(Outcome::Done)
}
