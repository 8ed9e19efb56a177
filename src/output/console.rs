//! Standard output and standard error. All text that the command prints goes through here.
//!
//! The first write to standard output that fails ends the printing for the rest of the process.
//! A closed pipe is no error, because its reader has all that it wanted. Any other failure is
//! reported at once, and [`has_failed`] turns it into the exit code.

use std::fmt::Write as _;
use std::io::{self, IsTerminal, Write};
use std::sync::OnceLock;

use super::report::{is_unprintable, printable, text};
use crate::capture::write_error;
use crate::error::Error;

/// Why the printing ended, once it has.
static ENDED_BY: OnceLock<io::ErrorKind> = OnceLock::new();

/// Whether standard output takes no more, so that work whose only result is text may stop.
pub(crate) fn has_ended() -> bool {
    ENDED_BY.get().is_some()
}

/// Whether some text was lost for another reason than a closed pipe.
pub(crate) fn has_failed() -> bool {
    ENDED_BY.get().is_some_and(|&kind| kind != io::ErrorKind::BrokenPipe)
}

/// Runs `write`, which writes to standard output, unless the printing has ended.
pub(crate) fn print_with(write: impl FnOnce() -> io::Result<()>) {
    if has_ended() {
        return;
    }
    let Err(cause) = write().and_then(|()| io::stdout().flush()) else { return };
    if ENDED_BY.set(cause.kind()).is_ok() && has_failed() {
        error(&write_error("-".as_ref(), cause));
    }
}

/// Prints text or JSON, and a line end.
pub(crate) fn print(lines: &str) {
    print_with(|| io::stdout().write_all(escaped(lines).as_bytes()));
}

/// Prints the contents of a file: exactly, unless a terminal would act on them.
pub(crate) fn print_document(contents: &str) {
    match io::stdout().is_terminal() {
        true => contents.lines().for_each(print),
        false => print_with(|| io::stdout().write_all(contents.as_bytes())),
    }
}

/// Writes one line to standard error.
pub(crate) fn note(line: &str) {
    note_lines(&printable(line));
}

/// Writes an error and its way out to standard error.
pub(crate) fn error(error: &Error) {
    note_lines(&text::error(error));
}

/// Writes text and a line end to standard error.
pub(crate) fn note_lines(lines: &str) {
    // One write keeps the text whole beside a driver's own messages. If it fails, there is nowhere
    // left to say so.
    let _ = io::stderr().write_all(escaped(lines).as_bytes());
}

/// Adds a line end, and escapes every unprintable character but tabs and line ends. The escape is
/// JSON's, so a line of JSON keeps its meaning.
fn escaped(lines: &str) -> String {
    let mut safe = String::with_capacity(lines.len() + 1);
    for c in lines.chars() {
        if is_unprintable(c) && !matches!(c, '\t' | '\n') {
            let _ = write!(safe, "\\u{:04x}", u32::from(c));
        } else {
            safe.push(c);
        }
    }
    safe + "\n"
}
