//! `longwave decode`: the time in recordings.

mod batch;
pub(super) mod findings;
mod job;
mod list;
pub(super) mod recording;
mod splits;

use std::io::{self, IsTerminal};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use super::signal::SignalArgs;
use super::{Outcome, files};
use crate::capture::{self, Found};
use crate::error::{Error, Result};
use crate::graph::Description;
use crate::output::console;
use crate::output::phase::LogFile;
use crate::output::report::csv;
use crate::output::report::page::wrapped;
use crate::output::report::table::{self, Row};
use crate::output::report::text::counted;
use batch::Batch;
use job::{Job, Message, Style};
use recording::RecordingArgs;

const EXAMPLES: &str = "\
Examples:
  longwave decode recording.wav                 audio, IQ, SigMF or sigrok
  longwave decode captures --csv > times.csv    every recording under a folder
  longwave decode night.raw --rate 250k --format cu8
  longwave decode levels.txt --rate 100         a receiver module's log
  xz -dc night.wav.xz | longwave decode - --json";

const EXIT_CODES: &str = "Exit 0: every input gave a time. 1: some input gave none. 2: an error.";

/// Read the time from recordings, folders of them, or standard input
#[derive(clap::Args)]
#[command(before_help = EXAMPLES, after_help = EXIT_CODES)]
pub(super) struct Args {
    /// Recordings, folders to search, or - for standard input
    #[arg(value_name = "PATH", required = true)]
    paths: Vec<PathBuf>,

    /// How many files to work on at once [default: the number of cores]
    #[arg(short, long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    jobs: Option<u16>,

    /// Decode each file by itself, even the pieces of a split recording
    #[arg(long)]
    separate: bool,

    /// List the recordings instead, a line for each, with tabs between the files of a split one
    #[arg(long, conflicts_with = "csv")]
    list: bool,

    #[command(flatten)]
    recording: RecordingArgs,

    #[command(flatten)]
    signal: SignalArgs,

    /// Write JSON Lines
    #[arg(long, help_heading = "Output")]
    json: bool,

    /// Write CSV that is safe to open in a spreadsheet
    #[arg(long, help_heading = "Output", conflicts_with = "json")]
    csv: bool,

    /// Also report every second
    #[arg(long, help_heading = "Output")]
    seconds: bool,

    /// Also report each acquisition, search and test, with its margin
    #[arg(long, help_heading = "Output")]
    trace: bool,

    /// Write the carrier's phase as time error, once a second
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    phase_log: Option<PathBuf>,

    /// Overwrite the phase log if it is there already
    #[arg(long, help_heading = "Output", requires = "phase_log")]
    force: bool,
}

pub(super) fn run(args: Args) -> Result<Outcome> {
    let mut config = args.signal.settings();
    config.trace = args.trace;
    run_graph(args, Description::receiver(&config))
}

/// Runs `graph` on each recording that `args` name.
pub(super) fn run_graph(args: Args, mut graph: Description) -> Result<Outcome> {
    if args.paths.iter().filter(|path| path.as_os_str() == "-").count() > 1 {
        return Err(Error::new("standard input can be read only once").try_this("give - once"));
    }
    let style = match (args.json, args.csv) {
        (true, _) => Style::Json,
        (_, true) => Style::Csv,
        _ => Style::Text,
    };
    let overrides = args.recording.overrides(&args.signal);
    let cores = || std::thread::available_parallelism().map_or(1, usize::from);
    let jobs = args.jobs.map_or_else(cores, usize::from);
    let (mut recordings, skipped) = capture::find(&args.paths, &overrides);
    if !args.separate {
        recordings = splits::join(recordings, &overrides, &args.signal, jobs);
    }
    if args.list {
        return Ok(list::print(&recordings, args.json));
    }
    let recordings: Arc<[Found]> = recordings.into();
    let phase_log = args.phase_log.map(|path| LogFile::new(&path, args.force)).transpose()?;
    let writes_files = phase_log.is_some() || graph.files().next().is_some();
    // What comes from a pipe cannot be read again, so the files made from it are kept as they grow.
    let is_repeatable = recordings.iter().all(|found| found.bytes > 0);
    let drafts = (writes_files && is_repeatable).then(|| files::write_as_drafts(&mut graph));
    let (signal, seconds) = (args.signal, args.seconds);
    let job = Job { overrides, signal, style, seconds, phase_log, graph, drafts };
    job.check_outputs(&recordings)?;
    let is_batch = recordings.len() > 1 || args.paths[0].is_dir();
    let has_table = style == Style::Text && is_batch && !job.graph.fills_stdout();
    let batch = Batch::start(job, &recordings, jobs)?;

    let mut printer = Printer::new(&recordings, style, has_table);
    let is_complete = printer.print(&batch, writes_files);
    printer.bar.finish_and_clear();
    printer.close(skipped);
    Ok(if printer.failed > 0 {
        Outcome::Failed
    } else if is_complete && printer.timed < recordings.len() {
        Outcome::NoTime
    } else {
        Outcome::Done
    })
}

/// Writes the reports, and keeps count.
struct Printer<'a> {
    recordings: &'a [Found],
    style: Style,
    /// The closing table's rows, each with its recording's index; `None` if there is to be none.
    rows: Option<Vec<(usize, Row)>>,
    bar: ProgressBar,
    began: Instant,
    /// How many recordings gave a time, and how many an error.
    timed: usize,
    failed: usize,
}

impl<'a> Printer<'a> {
    fn new(recordings: &'a [Found], style: Style, has_table: bool) -> Self {
        let (rows, bar) = (has_table.then(Vec::new), ProgressBar::hidden());
        Self { recordings, style, rows, bar, began: Instant::now(), timed: 0, failed: 0 }
    }

    fn line(&self, line: &str) {
        self.bar.suspend(|| console::print(line));
    }

    /// Gives whether it followed the batch to its end. It leaves when the printing has ended, unless
    /// the batch `writes_files`.
    fn print(&mut self, batch: &Batch, writes_files: bool) -> bool {
        if self.style == Style::Csv {
            self.line(&csv::header());
        }
        for index in 0..self.recordings.len() {
            let (mut rows, mut failure) = (Vec::new(), None);
            for message in batch.next_report() {
                match message {
                    Some(Message::Line(line)) => self.line(&line),
                    Some(Message::Note(line)) => self.bar.suspend(|| console::note(&line)),
                    Some(Message::Row(row)) => rows.push(row),
                    Some(Message::Failed(error)) => failure = Some(error),
                    None => {}
                }
                if console::has_ended() && !writes_files {
                    return false;
                }
                self.show_progress(batch, index);
            }
            if let Some(error) = failure {
                self.failed += 1;
                self.bar.suspend(|| console::error(&error));
                if rows.is_empty() {
                    rows.push(Row::default());
                }
                rows[0].remark = Some("error".into());
            } else {
                self.timed += usize::from(rows.iter().any(|row| row.minutes > 0));
            }
            if let Some(table) = &mut self.rows {
                table.extend(rows.into_iter().map(|row| (index, row)));
            }
        }
        true
    }

    fn show_progress(&mut self, batch: &Batch, index: usize) {
        // Most runs are over before a bar could be read.
        const DELAY: Duration = Duration::from_millis(300);
        const LOOK: &str = "{wide_bar} {percent:>3}%  {msg}  {eta} left";
        if self.bar.length().is_none() && self.began.elapsed() > DELAY {
            let total = self.recordings.iter().map(|found| found.bytes).sum();
            if total > 0 && io::stderr().is_terminal() {
                let look = ProgressStyle::with_template(LOOK).expect("the template is valid");
                self.bar = ProgressBar::new(total).with_style(look);
            }
            self.bar.set_length(total);
        }
        if !self.bar.is_hidden() {
            self.bar.set_message(format!("file {} of {}", index + 1, self.recordings.len()));
            self.bar.set_position(batch.bytes_read());
        }
    }

    fn close(&self, skipped: usize) {
        let Some(rows) = &self.rows else { return };
        let names: Vec<_> = self.recordings.iter().map(|it| capture::path_text(&it.path)).collect();
        self.line("");
        let named = rows.iter().map(|(index, row)| (&*names[*index], row));
        table::lines(named).for_each(|line| self.line(&line));
        let all = counted(names.len() as u64, "recording");
        let mut total = format!("{} of {all} gave a time", self.timed);
        if self.failed > 0 {
            total += &format!(", {} could not be read", self.failed);
        }
        if skipped > 0 {
            total += &format!("; {} skipped", counted(skipped as u64, "other file"));
        }
        self.line("");
        wrapped(&total).iter().for_each(|line| self.line(line));
    }
}
