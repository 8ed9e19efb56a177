//! The command line: one file for each subcommand.

mod bench;
mod completions;
mod decode;
mod devices;
mod files;
mod frame;
mod generate;
mod listen;
mod plot;
mod run;
mod signal;
mod stop;
mod transmit;
mod values;

use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

use crate::error::Result;
use crate::output::console;

/// How a command that met no error ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Outcome {
    /// Exit 0.
    Done,
    /// Exit 1: some input was read and gave no time.
    NoTime,
    /// Exit 2, for errors that the command has already printed.
    Failed,
}

/// A software-defined radio for the longwave time stations JJY, WWVB, DCF77, MSF, BPC and ALS162.
#[derive(Parser)]
#[command(name = "longwave", version, before_help = EXAMPLES, max_term_width = 80)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

const EXAMPLES: &str = "\
Examples:
  longwave decode recording.wav          the time in a recording
  longwave listen --demo                 the live view, with no hardware
  longwave transmit dcf77 --audio        set a radio-controlled watch";

#[derive(Subcommand)]
enum Command {
    Decode(decode::Args),
    Listen(Box<listen::Args>),
    Transmit(Box<transmit::Args>),
    Generate(Box<generate::Args>),
    Plot(plot::Args),
    Run(run::Args),
    Frame(frame::Args),
    Devices(devices::Args),
    Bench(bench::Args),
    Completions(completions::Args),
}

impl Command {
    fn run(self) -> Result<Outcome> {
        match self {
            Self::Decode(args) => decode::run(args),
            Self::Listen(args) => listen::run(*args),
            Self::Transmit(args) => transmit::run(*args),
            Self::Generate(args) => generate::run(*args),
            Self::Plot(args) => plot::run(args),
            Self::Run(args) => run::run(args),
            Self::Frame(args) => frame::run(args),
            Self::Devices(args) => devices::run(args),
            Self::Bench(args) => bench::run(args),
            Self::Completions(args) => completions::run(args),
        }
    }
}

/// Moves a command's examples into its help template. clap would wrap them to the terminal's width
/// anywhere else, and a wrapped example cannot be pasted into a shell.
fn with_unwrapped_examples(command: clap::Command) -> clap::Command {
    const REST: &str = "{about-with-newline}\n{usage-heading} {usage}\n\n{all-args}{after-help}";
    let examples = command.get_before_help().map(ToString::to_string).unwrap_or_default();
    command.help_template(format!("{examples}\n\n{REST}")).mut_subcommands(with_unwrapped_examples)
}

fn parse_and_run() -> Result<Outcome> {
    let matches = with_unwrapped_examples(Cli::command()).try_get_matches();
    match matches.and_then(|matches| Cli::from_arg_matches(&matches)) {
        Ok(cli) => cli.command.run(),
        Err(misuse) if misuse.use_stderr() => {
            console::note_lines(misuse.render().to_string().trim_end());
            Ok(Outcome::Failed)
        }
        Err(help_or_version) => {
            console::print_with(|| help_or_version.print());
            Ok(Outcome::Done)
        }
    }
}

/// Runs the `longwave` command with the process's arguments.
pub fn run_command_line() -> ExitCode {
    let outcome = parse_and_run().unwrap_or_else(|error| {
        console::error(&error);
        Outcome::Failed
    });
    // A graph that was stopped may leave a thread behind that still holds drafts.
    crate::capture::discard_all_drafts();
    match outcome {
        _ if console::has_failed() => ExitCode::from(2),
        Outcome::Done => ExitCode::SUCCESS,
        Outcome::NoTime => ExitCode::from(1),
        Outcome::Failed => ExitCode::from(2),
    }
}
