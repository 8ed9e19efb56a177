//! `longwave devices`.

use serde_json::json;

use super::Outcome;
use crate::device::survey::{self, Found, Kind};
use crate::error::Result;
use crate::output::console;
use crate::output::report::{json, printable};

/// List the radios, sound cards, serial ports and GPIO chips that are attached
#[derive(clap::Args)]
#[command(before_help = EXAMPLES)]
pub(super) struct Args {
    /// Print JSON Lines
    #[arg(long, help_heading = "Output")]
    json: bool,
}

const EXAMPLES: &str = "\
Examples:
  longwave devices          each device, with its flag and its rates
  longwave devices --json   the same for a program";

pub(super) fn run(args: Args) -> Result<Outcome> {
    for kind in survey::KINDS {
        let found = (kind.list)();
        let lines = if args.json { as_json(kind, found) } else { as_text(kind, found) };
        lines.iter().for_each(|line| console::print(line));
        if console::has_ended() {
            break;
        }
    }
    Ok(Outcome::Done)
}

fn as_json(kind: &Kind, found: Result<Vec<Found>>) -> Vec<String> {
    let device = |Found { id, description, rates }| json!({ "type": "device", "kind": kind.name, "id": id, "description": description, "rates": rates });
    let objects = match found {
        Ok(found) => found.into_iter().map(device).collect(),
        Err(error) => vec![json::error(kind.name, &error)],
    };
    objects.iter().map(ToString::to_string).collect()
}

fn as_text(kind: &Kind, found: Result<Vec<Found>>) -> Vec<String> {
    let mut lines = vec![format!("{}:", kind.title)];
    match found {
        Err(error) => lines.extend(format!("  {error}").lines().map(printable)),
        Ok(found) if found.is_empty() => lines.push("  none found".to_owned()),
        Ok(found) => {
            for Found { id, description, rates } in found {
                let quote = if id.contains(' ') { "'" } else { "" };
                let rates = rates.map(|rates| format!("; rates {rates}")).unwrap_or_default();
                lines.push(printable(&format!("  {} {quote}{id}{quote}", kind.flag)));
                lines.push(printable(&format!("      {description}{rates}")));
            }
        }
    }
    lines
}
