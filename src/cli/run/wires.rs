//! Whether a flowgraph's blocks fit together, whichever version they were written in.

use std::collections::BTreeSet;

use super::flowgraph::{Block, Flowgraph, Setting, Value};
use super::kinds::{KINDS, Kind, Section, Shape};
use super::port::{BANDS, EVENTS, NOTHING, Port, SIGNAL, WAVE};
use crate::error::{Error, Result};

/// Refuses a graph that cannot run, and gives its shape. A live receiver gains the view that
/// `listen` would show if nothing else prints.
pub(super) fn check(graph: &mut Flowgraph) -> Result<Shape> {
    check_inputs(graph)?;
    at_most_one(graph, |kind| kind.section == Section::Source, "source", "a file for each")?;
    let shape = shape(graph)?;
    let outputs = check_types(graph)?;
    open_antennas(graph)?;
    if shape == Shape::Generate {
        add_dacs(graph, &outputs);
    }
    if shape == Shape::Listen {
        add_view(graph);
    }
    check_outputs(graph)?;
    at_most_one(graph, Kind::prints, "block that prints", "one, with a list in its `from`")?;
    for name in ["record", "phase-log", "system-clock"] {
        at_most_one(graph, |kind| kind.name == name, name, "remove one of them")?;
    }
    match shape {
        Shape::Listen => check_service(graph)?,
        Shape::Transmit => check_outlet(graph)?,
        Shape::Decode | Shape::Generate => {}
    }
    Ok(shape)
}

fn check_inputs(graph: &Flowgraph) -> Result<()> {
    for block in &graph.blocks {
        let Kind { name, takes, .. } = *block.kind;
        let (cause, way_out) = match block.from.len() {
            0 if takes != NOTHING => (
                format!("a loose end: nothing feeds this {name}"),
                format!("from = \"NAME\", with a block that gives {takes}"),
            ),
            1.. if takes == NOTHING => {
                (format!("{name} is a source, and has no input"), "leave out `from`".into())
            }
            2.. if takes != EVENTS => (
                format!("this {name} has one input; only events can be merged"),
                "one name in `from`".into(),
            ),
            _ => continue,
        };
        return Err(graph.error(block, block.from_line, cause).try_this(way_out));
    }
    Ok(())
}

fn at_most_one(
    graph: &Flowgraph,
    test: impl Fn(&Kind) -> bool,
    what: &str,
    way_out: &str,
) -> Result<()> {
    let [first, second, ..] = graph.those(test)[..] else { return Ok(()) };
    let (first, second) = (&graph.blocks[first], &graph.blocks[second]);
    let cause = format!("a graph has one {what}, and {} is that already", first.title());
    Err(graph.error(second, second.line, cause).try_this(way_out))
}

/// The first shape that all the blocks can be part of.
fn shape(graph: &Flowgraph) -> Result<Shape> {
    let blocks = &graph.blocks;
    let mut shapes = blocks[0].kind.shapes.to_vec();
    for (place, block) in blocks.iter().enumerate() {
        shapes.retain(|shape| block.kind.shapes.contains(shape));
        if shapes.is_empty() {
            let apart =
                |other: &&Block| !other.kind.shapes.iter().any(|it| block.kind.shapes.contains(it));
            let other = blocks[..place].iter().find(apart).unwrap_or(&blocks[0]).kind;
            let [one, other] =
                [block.kind, other].map(|kind| format!("{} {}", kind.name, kind.section.name()));
            return Err(graph
                .error(block, block.line, format_args!("the {one} does not go with the {other}"))
                .try_this("longwave run --list, for graphs to start from"));
        }
    }
    Ok(shapes[0])
}

/// Gives what each block gives.
fn check_types(graph: &Flowgraph) -> Result<Vec<Port>> {
    let mut outputs: Vec<Port> = Vec::new();
    for block in &graph.blocks {
        let Kind { name, takes, .. } = *block.kind;
        if let Some(&from) = block.from.iter().find(|&&from| !outputs[from].fits(takes)) {
            let gives = match outputs[from] {
                NOTHING => "nothing".to_owned(),
                port => port.to_string(),
            };
            let feeder = graph.blocks[from].title();
            let cause =
                format!("a wrong wire: this {name} takes {takes}, and {feeder} gives {gives}");
            let way_out = rewiring(graph.blocks[from].kind, outputs[from], block.kind);
            return Err(graph.error(block, block.from_line, cause).try_this(way_out));
        }
        outputs.push(block.kind.output(block.from.first().map_or(NOTHING, |&from| outputs[from])));
    }
    Ok(outputs)
}

/// The way out of a wire that brings `port` from a `feeder` to a `taker` that does not take it.
fn rewiring(feeder: &Kind, port: Port, taker: &Kind) -> String {
    let names = |test: &dyn Fn(&Kind) -> bool| {
        let fitting = KINDS.iter().filter(|kind| kind.name != feeder.name && test(kind));
        Vec::from_iter(BTreeSet::from_iter(fitting.map(|kind| kind.name)))
    };
    match &names(&|kind| kind.takes.fits(port) && kind.output(port).fits(taker.takes))[..] {
        [] => {
            format!("feed it from one of: {}", names(&|it| it.gives.fits(taker.takes)).join(", "))
        }
        between => format!("a block between them, of the type {}", between.join(" or ")),
    }
}

/// A combiner runs as one block with its source, which it sets to `channel = "both"`.
fn open_antennas(graph: &mut Flowgraph) -> Result<()> {
    let Some(&place) = graph.those(|kind| kind.name == "combiner").first() else { return Ok(()) };
    let (combiner, source) = (graph.blocks[place].title(), &graph.blocks[0]);
    let cause = format!("{combiner} takes both channels of {}", source.title());
    if let Some(other) = graph.fed_by(0).find(|&other| other != place) {
        let other = &graph.blocks[other];
        let error = graph.error(other, other.from_line, format_args!("{cause} for itself"));
        return Err(error.try_this(format!("feed this from {combiner}")));
    }
    let both =
        Setting { key: "channel", value: Value::Words(vec!["both".into()]), line: source.line };
    match source.setting(both.key) {
        Some(own) if own.value != both.value => {
            return Err(graph.error(source, own.line, cause).try_this("leave out `channel`"));
        }
        Some(_) => {}
        None => graph.blocks[0].settings.push(both),
    }
    Ok(())
}

/// A wave has no full scale, and is complex even if it stands for a real signal. So a `file` gets it
/// through a `dac` of its own.
fn add_dacs(graph: &mut Flowgraph, outputs: &[Port]) {
    for place in graph.those(|kind| kind.name == "file") {
        let file = &graph.blocks[place];
        if outputs[file.from[0]] == WAVE {
            let dac = Block { from: file.from.clone(), ..Block::implied("dac", file.line) };
            let file = std::mem::replace(&mut graph.blocks[place], dac);
            graph.blocks.push(Block { from: vec![place], ..file });
        }
    }
}

fn add_view(graph: &mut Flowgraph) {
    // Version 1's last block may feed nothing but this.
    let is_unnamed = graph.blocks[0].name.is_none();
    let last = graph.those(|kind| kind.gives == EVENTS).pop().filter(|_| is_unnamed);
    let sink = graph.those(|kind| kind.takes == EVENTS && kind.section == Section::Sink).pop();
    let from = sink.map(|sink| graph.blocks[sink].from.clone()).or(last.map(|last| vec![last]));
    if let Some(from) = from.filter(|_| graph.those(Kind::prints).is_empty()) {
        graph.blocks.push(Block { from, ..Block::implied("view", graph.blocks[0].line) });
    }
}

fn check_outputs(graph: &Flowgraph) -> Result<()> {
    let is_loose = |&place: &usize| graph.fed_by(place).next().is_none();
    let Some(place) = graph.those(|kind| kind.gives != NOTHING).into_iter().find(is_loose) else {
        return Ok(());
    };
    let block = &graph.blocks[place];
    let cause = format!("a loose end: nothing takes the output of this {}", block.kind.name);
    Err(graph.error(block, block.line, cause).try_this("name it in a block's `from`, or remove it"))
}

/// A live graph keeps one time, from all of its events.
fn check_service(graph: &Flowgraph) -> Result<()> {
    at_most_one(graph, |kind| kind.name == "timing", "timing", "one, with a list in its `from`")?;
    if !graph.those(|kind| kind.takes == BANDS && kind.section == Section::Sink).is_empty() {
        at_most_one(graph, |kind| kind.gives == BANDS, "tuner if it records", "a `file` block")?;
    }
    let timing = graph.those(|kind| kind.name == "timing");
    if let [setter] = graph.those(|kind| kind.name == "system-clock")[..]
        && !timing.iter().any(|&timing| graph.blocks[timing].is_on("once"))
    {
        let error = Error::new("the system clock is set only by a graph that then ends");
        return Err(
            graph.blame(setter, error.try_this("feed it from a timing block with `once = true`"))
        );
    }
    let readers = graph.those(|kind| kind.gives == EVENTS && kind.takes != EVENTS);
    for place in graph.those(|kind| kind.takes == EVENTS) {
        let block = &graph.blocks[place];
        let is_timed = timing.iter().any(|timing| block.from.contains(timing));
        let unheard = readers.iter().find(|reader| !is_timed && !block.from.contains(reader));
        let serves = block.kind.section == Section::Sink && !block.kind.prints();
        if let Some(&missed) = timing.first().filter(|_| serves && !is_timed).or(unheard) {
            let missed = graph.blocks[missed].title();
            let cause = format!("a live graph keeps one time, so this must hear {missed} too");
            let error = graph.error(block, block.from_line, cause);
            return Err(error.try_this(format!("add {missed} to `from`")));
        }
    }
    Ok(())
}

/// A device steers the whole transmitter, which therefore has no branches.
fn check_outlet(graph: &Flowgraph) -> Result<()> {
    let is_outlet = |kind: &Kind| kind.takes == SIGNAL;
    at_most_one(graph, is_outlet, "device to send to", "a file for each")?;
    let last = &graph.blocks[graph.those(is_outlet)[0]].from;
    let mut sinks = graph.blocks.iter().filter(|block| block.kind.section == Section::Sink);
    let Some(block) = sinks.find(|sink| sink.from != *last) else { return Ok(()) };
    let last = graph.blocks[last[0]].title();
    Err(graph
        .error(block, block.from_line, "a live transmitter can be tapped only at its end")
        .try_this(format!("feed this from {last}, or leave out the device")))
}
