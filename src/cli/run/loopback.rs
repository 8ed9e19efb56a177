//! Prints the events of a graph that makes its own signal.

use std::ops::ControlFlow;

use crate::cli::{Outcome, files};
use crate::error::Result;
use crate::graph::Description;
use crate::output::console;
use crate::output::report::json;
use crate::output::report::page::Page;
use crate::receive::Event;

/// The keys of its printer.
#[derive(clap::Args)]
pub(super) struct Args {
    #[arg(long)]
    json: bool,
    #[arg(long)]
    seconds: bool,
}

pub(super) fn run(mut graph: Description, args: &Args) -> Result<Outcome> {
    let drafts = files::write_as_drafts(&mut graph);
    let writes_files = graph.files().next().is_some();
    let mut outcome = Outcome::NoTime;
    let mut page = Page::default();
    graph.simulate(|event, block| {
        let line = match event {
            Event::Second(_) if !args.seconds => None,
            _ if args.json => {
                json::event("loopback", block, &event).map(|object| object.to_string())
            }
            _ => Some(page.lines(&event, "").join("\n")).filter(|lines| !lines.is_empty()),
        };
        if matches!(event, Event::Minute(_)) {
            outcome = Outcome::Done;
        }
        line.iter().for_each(|line| console::print(line));
        if console::has_ended() && !writes_files {
            outcome = Outcome::Done;
            return ControlFlow::Break(());
        }
        ControlFlow::Continue(())
    })?;
    drafts.finish()?;
    Ok(outcome)
}
