//! `longwave run`: a whole graph from a file.

mod file;
mod flags;
mod flowgraph;
mod job;
mod kinds;
mod loopback;
mod outputs;
mod port;
mod sending;
mod stages;
mod syntax;
mod terms;
#[cfg(test)]
mod tests;
mod version1;
mod version2;
mod wires;

use std::fs::File;
use std::path::{Path, PathBuf};

use job::Job;
use kinds::Kind;

use super::Outcome;
use crate::capture::read_text;
use crate::error::{Error, Result};
use crate::output::console;

const EXAMPLES: &str = "\
Examples:
  longwave run loopback                           a graph that needs no hardware
  longwave run --list                             the built-in graphs
  longwave run --print rtlsdr-wwvb > mine.toml    one of them, to edit
  longwave run mine.toml
  longwave run mine.toml --dot | dot -Tsvg > mine.svg";

/// A flowgraph is a page of text; anything longer is some other file.
const LONGEST_BYTES: u64 = 1 << 20;

macro_rules! built_in {
    ($($name:literal),*) => {
        [$(($name, include_str!(concat!("../../../flowgraphs/", $name, ".toml")))),*]
    };
}

/// The files in `flowgraphs/`.
const BUILT_IN: &[(&str, &str)] = &built_in![
    "loopback",
    "classic",
    "two-stations",
    "batch",
    "rtlsdr-wwvb",
    "sdr-jjy",
    "soundcard-dcf77",
    "module-chrony",
    "soundcard-transmit",
    "generate"
];

/// Run a graph that a TOML file describes
#[derive(clap::Args)]
#[command(before_help = EXAMPLES)]
pub(super) struct Args {
    /// A file, or the name of a built-in graph
    #[arg(value_name = "FLOWGRAPH", required_unless_present = "list")]
    flowgraph: Option<PathBuf>,

    /// Print JSON Lines, whichever way the graph would print its events
    #[arg(long, group = "action", help_heading = "Output")]
    json: bool,

    /// List the built-in graphs
    #[arg(
        long,
        group = "action",
        conflicts_with = "flowgraph",
        help_heading = "Instead of running"
    )]
    list: bool,

    /// Print the file, as a starting point for your own
    #[arg(long, group = "action", help_heading = "Instead of running")]
    print: bool,

    /// Print the graph in Graphviz's language
    #[arg(long, group = "action", help_heading = "Instead of running")]
    dot: bool,

    /// Only check the file; no device is opened
    #[arg(long, group = "action", help_heading = "Instead of running")]
    check: bool,
}

pub(super) fn run(args: Args) -> Result<Outcome> {
    let Some(path) = &args.flowgraph else { return Ok(print(&list()?)) };
    let text = read(path)?;
    if args.print {
        return Ok(print(&text));
    }
    let job = load(&path.to_string_lossy(), &text, args.json)?;
    match args {
        Args { dot: true, .. } => Ok(print(&job.description.dot())),
        Args { check: true, .. } => Ok(Outcome::Done),
        _ => job.run(),
    }
}

/// Reads and checks a file. With `json`, a JSON sink takes the place of the one that prints.
fn load(name: &str, text: &str, json: bool) -> Result<Job> {
    let mut graph = file::parse(name, text)?;
    let shape = wires::check(&mut graph)?;
    if json {
        let printer = graph.those(Kind::prints).pop().ok_or_else(|| {
            Error::new(format!("{name} has no receiver, so it has no events to print"))
                .try_this("leave out --json")
        })?;
        graph.blocks[printer].kind = Kind::named("json");
    }
    Job::new(graph, shape)
}

fn list() -> Result<String> {
    let row = |(name, text): &(&str, &str)| {
        Ok(format!("{name:20}{}\n", file::parse(name, text)?.description))
    };
    BUILT_IN.iter().map(row).collect()
}

/// The text of a file, or else of the built-in graph of that name.
fn read(path: &Path) -> Result<String> {
    let name = path.to_string_lossy();
    let built_in = BUILT_IN.iter().find(|(known, _)| *known == name);
    if let Some((_, text)) = built_in.filter(|_| !path.is_file()) {
        return Ok((*text).to_owned());
    }
    let file = File::open(path).map_err(|cause| {
        Error::new(format!("cannot read {name}: {cause}"))
            .try_this("longwave run --list, for the built-in graphs")
    })?;
    let text =
        read_text(file, LONGEST_BYTES).ok().filter(|text| !text.contains(['\0', '\u{fffd}']));
    text.ok_or_else(|| {
        Error::new(format!("{name} is not a flowgraph, which is Unicode text of up to 1 MiB"))
            .try_this("save it as UTF-8; or longwave decode, if it is a recording")
    })
}

fn print(text: &str) -> Outcome {
    console::print_document(text);
    Outcome::Done
}
