//! From a flowgraph to its description, and the subcommand's arguments for the two ends of that.

use super::flags::Flags;
use super::flowgraph::{Block, Flowgraph, Value};
use super::kinds::{Kind, Section, Shape};
use super::{loopback, outputs, sending, stages, terms};
use crate::cli::{Outcome, decode, files, generate, listen, transmit};
use crate::error::{Error, Result};
use crate::graph::{Description, Node, Spec};
use crate::output::console;
use crate::station::Selection;

/// A flowgraph that has passed every check that needs no device and no recording.
pub(super) struct Job {
    pub description: Description,
    ends: Ends,
}

/// What opens the source and serves the sinks.
enum Ends {
    Decode(Box<decode::Args>),
    Listen(Box<listen::Args>),
    /// With what is said of each file once it is written.
    Generate(loopback::Args, Vec<String>),
    Transmit(Box<transmit::Args>),
}

impl Job {
    pub fn new(graph: Flowgraph, shape: Shape) -> Result<Self> {
        Self::describe(graph, shape).map_err(|error| terms::wording(shape).error(error))
    }

    pub fn run(self) -> Result<Outcome> {
        let wording = self.description.wording.clone();
        self.run_ends().map_err(|error| wording.error(error))
    }

    fn describe(mut graph: Flowgraph, shape: Shape) -> Result<Self> {
        let keys: Vec<Vec<String>> = graph.blocks.iter().map(written_keys).collect();
        if shape == Shape::Generate {
            sending::pin_start(&mut graph);
        }
        let (graph, mut nodes, mut notes) = (&graph, Vec::new(), Vec::new());
        for (place, (block, keys)) in graph.blocks.iter().zip(keys).enumerate() {
            let mut spec = match (block.kind.sends(), shape, block.kind.section) {
                (false, ..) => stages::spec(graph, place)?,
                (true, Shape::Generate, _) => sending::spec(graph, place)?,
                (true, _, Section::Sink) => Spec::Outlet,
                (true, ..) => Spec::Part,
            };
            // What a simulation makes is labelled as synthetic.
            if let (Spec::File(file), Shape::Generate) = (&mut spec, shape)
                && ["modulator", "channel", "dac"].contains(&graph.blocks[block.from[0]].kind.name)
            {
                let plan = sending::plan(graph, block.from[0])?;
                file.options = plan.options(file.options.overwrite);
                notes.extend(plan.note(file));
            }
            nodes.push(Node {
                name: block.name.clone().unwrap_or_default(),
                kind: block.kind.name,
                keys,
                origin: block.name.as_ref().map(|_| graph.place(block, block.line)),
                from: block.from.clone(),
                spec,
            });
        }
        outputs::check(graph, shape)?;
        let mut description =
            Description { title: graph.description.clone(), nodes, wording: terms::wording(shape) };
        let ends = Ends::new(graph, shape, &mut description, notes)?;
        Ok(Self { description, ends })
    }

    fn run_ends(self) -> Result<Outcome> {
        let Self { mut description, ends } = self;
        files::count_outputs(&mut description);
        generate::check_terminal(&description)?;
        let has_events = description.has_events();
        let outcome = match ends {
            Ends::Decode(args) => decode::run_graph(*args, description),
            Ends::Listen(args) => listen::run_graph(*args, description),
            Ends::Generate(args, notes) => {
                let outcome = loopback::run(description, &args)?;
                notes.iter().for_each(|note| console::note(note));
                Ok(outcome)
            }
            Ends::Transmit(args) => transmit::run_graph(*args, description),
        }?;
        Ok(if outcome == Outcome::NoTime && !has_events { Outcome::Done } else { outcome })
    }
}

impl Ends {
    fn new(
        graph: &Flowgraph,
        shape: Shape,
        description: &mut Description,
        notes: Vec<String>,
    ) -> Result<Self> {
        let is_end = |kind: &Kind| {
            kind.section != Section::Block && kind.name != "file" || kind.name == "timing"
        };
        let receiving = [graph.those(is_end), hints(graph)?].concat();
        Ok(match shape {
            Shape::Decode => Self::Decode(Flags::parse(graph, receiving)?),
            Shape::Listen => {
                let mut args: Box<listen::Args> = Flags::parse(graph, receiving.clone())?;
                args.complete(description).map_err(|it| terms::blame(graph, &receiving, it))?;
                Self::Listen(args)
            }
            Shape::Generate => {
                Self::Generate(Flags::parse(graph, graph.those(Kind::prints))?, notes)
            }
            Shape::Transmit => {
                let sending = graph.those(Kind::sends);
                let args: Box<transmit::Args> = Flags::parse(graph, sending.clone())?;
                args.check().map_err(|error| terms::blame(graph, &sending, error))?;
                Self::Transmit(args)
            }
        })
    }
}

/// The blocks that tell the source which station and carrier are wanted, if all want the same.
fn hints(graph: &Flowgraph) -> Result<Vec<usize>> {
    let station = |place: usize| graph.blocks[place].word("station")?.parse::<Selection>().ok();
    let readers = graph.those(|kind| ["decoder", "slicer"].contains(&kind.name));
    if let Some(tuned) = station(0).filter(|_| graph.blocks[0].kind.name == "kiwi") {
        let is_deaf =
            |&reader: &usize| station(reader).is_some_and(|it| it.station != tuned.station);
        return readers.into_iter().find(is_deaf).map_or(Ok(Vec::new()), |reader| {
            let cause = format!("{} is tuned to {}", graph.blocks[0].title(), tuned.station);
            Err(graph.blame(reader, Error::new(cause).try_this("the same `station` in both")))
        });
    }
    Ok(match readers[..] {
        [reader] => {
            let path = graph.path(reader);
            let first = path[if graph.blocks[path[1]].kind.name == "combiner" { 2 } else { 1 }];
            let tunes = ["tuner", "mixer"].contains(&graph.blocks[first].kind.name);
            [reader].into_iter().chain(tunes.then_some(first)).collect()
        }
        [first, ..] if readers.iter().all(|&it| station(it) == station(first)) => vec![first],
        _ => Vec::new(),
    })
}

fn written_keys(block: &Block) -> Vec<String> {
    let written = |value: &Value| match value {
        Value::Switch(on) => on.to_string(),
        Value::Words(words) => words.join(", "),
    };
    // A picture of a graph gets shown around.
    let shown = block.settings.iter().filter(|it| it.key != "password");
    shown.map(|it| format!("{} = {}", it.key, written(&it.value))).collect()
}
