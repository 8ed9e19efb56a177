//! `longwave run`: a whole graph from a file.

mod dot;
mod file;
mod flags;
mod kinds;
mod loopback;
#[cfg(test)]
mod tests;

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use file::Graph;
use flags::Flags;
use kinds::{KINDS, PRINTERS, Shape};

use super::{Outcome, decode, generate, listen, transmit};
use crate::capture::read_text;
use crate::error::{Error, Result};

const EXAMPLES: &str = "\
Examples:
  longwave run loopback                           a built-in graph that needs no hardware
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

/// A graph as the arguments of the subcommand that runs it.
enum Job {
    Decode(decode::Args),
    Listen(Box<listen::Args>),
    Generate(Box<generate::Args>),
    Transmit(Box<transmit::Args>),
    Loopback(Box<generate::Plan>, loopback::Args),
}

impl Job {
    /// Validates all that can be validated without opening a device or a recording.
    fn new(graph: &Graph) -> Result<Self> {
        let named =
            |error: Error| Error { message: format!("{}: {}", graph.name, error.message), ..error };
        let job = match graph.shape {
            Shape::Decode => Self::Decode(Flags::parse(graph, false)?),
            Shape::Listen => Self::Listen(Flags::parse(graph, false)?),
            Shape::Generate => Self::Generate(Flags::parse(graph, true)?),
            Shape::Transmit => Self::Transmit(Flags::parse(graph, true)?),
            Shape::Loopback => {
                let plan = Flags::parse::<generate::Simulation>(graph, true)?.plan(None);
                Self::Loopback(Box::new(plan.map_err(named)?), Flags::parse(graph, false)?)
            }
        };
        let checked = match &job {
            Self::Listen(args) => args.check().map(drop),
            Self::Generate(args) => args.plan().map(drop),
            Self::Transmit(args) => args.check(),
            Self::Decode(_) | Self::Loopback(..) => Ok(()),
        };
        checked.map(|()| job).map_err(named)
    }

    fn run(self) -> Result<Outcome> {
        match self {
            Self::Decode(args) => decode::run(args),
            Self::Listen(args) => listen::run(*args),
            Self::Generate(args) => generate::run(*args),
            Self::Transmit(args) => transmit::run(*args),
            Self::Loopback(plan, args) => loopback::run(&plan, &args),
        }
    }
}

pub(super) fn run(args: Args) -> Result<Outcome> {
    let Some(path) = &args.flowgraph else { return print(&list()?) };
    let text = read(path)?;
    if args.print {
        return print(&text);
    }
    let mut graph = Graph::parse(&path.to_string_lossy(), &text)?;
    if args.json {
        print_as_json(&mut graph)?;
    }
    let job = Job::new(&graph)?;
    match args {
        Args { dot: true, .. } => print(&dot::render(&graph)),
        Args { check: true, .. } => Ok(Outcome::Done),
        _ => job.run(),
    }
}

/// Puts a JSON sink in the place of the sink that prints.
fn print_as_json(graph: &mut Graph) -> Result<()> {
    let json = KINDS.iter().find(|kind| kind.name == "json" && kind.shapes.contains(&graph.shape));
    let kind = json.ok_or_else(|| {
        Error::new(format!("{} has no receiver, so it has no events to print", graph.name))
            .try_this("leave out --json")
    })?;
    match graph.nodes.iter_mut().find(|node| PRINTERS.contains(&node.kind.name)) {
        Some(printer) => printer.kind = kind,
        None => graph.nodes.push(file::Node { kind, settings: Vec::new(), line: 1 }),
    }
    Ok(())
}

fn list() -> Result<String> {
    let row = |(name, text): &(&str, &str)| {
        Ok(format!("{name:20}{}\n", Graph::parse(name, text)?.description))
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

fn print(text: &str) -> Result<Outcome> {
    after_printing(io::stdout().write_all(text.as_bytes()), Outcome::Done)
}

fn after_printing(printed: io::Result<()>, outcome: Outcome) -> Result<Outcome> {
    match printed {
        Ok(()) => Ok(outcome),
        Err(cause) if cause.kind() == io::ErrorKind::BrokenPipe => Ok(Outcome::Done),
        Err(cause) => Err(Error::new(format!("cannot write the results: {cause}"))),
    }
}
