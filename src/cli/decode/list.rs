//! `longwave decode --list`: the recordings, for a program that shares them out among machines.

use serde_json::json;

use crate::capture::{self, Found};
use crate::cli::Outcome;
use crate::error::{Error, Result};
use crate::output::console;
use crate::output::report::printable;

fn line(found: &Found, as_json: bool) -> Result<String> {
    if let Some(error) = &found.error {
        return Err(error.clone());
    }
    let paths = found.parts();
    let parts: Vec<_> = paths.iter().map(|path| capture::path_text(path)).collect();
    if as_json {
        let object = json!({ "type": "recording", "source": parts[0], "parts": parts, "bytes": found.bytes });
        return Ok(object.to_string());
    }
    match paths.iter().find(|path| path.to_str().is_none_or(|name| printable(name) != name)) {
        Some(path) => {
            let error =
                Error::new("its name cannot stand in a list").try_this("rename it, or add --json");
            Err(capture::naming(path, error))
        }
        None => Ok(parts.join("\t")),
    }
}

pub(super) fn print(recordings: &[Found], as_json: bool) -> Outcome {
    let mut outcome = Outcome::Done;
    for found in recordings {
        match line(found, as_json) {
            Ok(line) => console::print(&line),
            Err(error) => {
                console::error(&error);
                outcome = Outcome::Failed;
            }
        }
    }
    outcome
}
