//! `longwave frame`.

use chrono::{DateTime, Datelike, Utc};

use super::Outcome;
use super::transmit::ContentArgs;
use super::values::instant;
use crate::error::{Error, Result};
use crate::output::console;
use crate::output::report::explanation::Explanation;
use crate::output::report::json;
use crate::station::{Decoded, Refusal, Station, UtcMinute};

/// Explain a minute's symbols, field by field
#[derive(clap::Args)]
#[command(before_help = EXAMPLES)]
pub(super) struct Args {
    /// jjy, wwvb, dcf77, msf, bpc or als162
    station: Station,

    /// The time that the frame names, in RFC 3339, or its symbols with ? for any not heard [default: now]
    #[arg(value_name = "TIME | SYMBOLS", allow_hyphen_values = true)]
    input: Option<String>,

    // Apart from the first, which may begin with `-`: a list that may would swallow later flags.
    #[arg(hide = true)]
    more: Vec<String>,

    /// The year of a pasted frame that has none, as JJY's call-sign frames
    #[arg(long, help_heading = "Symbols", value_parser = clap::value_parser!(i32).range(1990..=2089))]
    year: Option<i32>,

    /// Write one JSON object
    #[arg(long, help_heading = "Output")]
    json: bool,
}

const EXAMPLES: &str = "\
Examples:
  longwave frame jjy                        the frame that names this minute
  longwave frame wwvb 2026-03-08T09:30Z     the one for another
  longwave frame dcf77 \\
    00000000000000000100110010101010001010100111101100110001001-";

pub(super) fn run(args: Args) -> Result<Outcome> {
    let words: Vec<String> = args.input.into_iter().chain(args.more).collect();
    let (station, input) = (args.station, words.join(" "));
    let read = match input.trim() {
        "" | "now" => from_time(station, Utc::now()),
        time if time.contains(':') => parse_time(time).and_then(|time| from_time(station, time)),
        symbols => from_symbols(station, symbols, args.year),
    };
    let said = match (&read, args.json) {
        (Ok(frame), true) => Some(frame.json().to_string()),
        (Ok(frame), false) => Some(frame.text()),
        (Err(error), json) => json.then(|| json::error(&input, error).to_string()),
    };
    said.iter().for_each(|said| console::print(said));
    read?;
    Ok(Outcome::Done)
}

fn parse_time(text: &str) -> Result<DateTime<Utc>> {
    instant(text).map_err(|way_out| Error::new(format!("{text} is not a time")).try_this(way_out))
}

/// The frame that names `time`, exactly as `generate` and `transmit` send it by default.
fn from_time(station: Station, time: DateTime<Utc>) -> Result<Explanation> {
    let named = UtcMinute::containing(time);
    let on_air = station.on_air(named);
    let (programme, _) = ContentArgs::default().programme(station, on_air.start())?;
    let frame = programme.frame(on_air, on_air);
    let year = station.local(named, false).year();
    let decoded = station.decode(&frame.text(), Some(year)).ok();
    let decoded = decoded.filter(|decoded| decoded.named == named).ok_or_else(|| {
        Error::new(format!("{station}'s two digits cannot name the year {year}"))
            .try_this("a time from 1990 to 2089")
    })?;
    Ok(Explanation { station, symbols: frame.text(), phase: frame.phase_text(), decoded })
}

fn from_symbols(station: Station, pasted: &str, year: Option<i32>) -> Result<Explanation> {
    let read = |station: Station| with_last_second(station, pasted, year);
    match read(station) {
        Ok((symbols, decoded)) => Ok(Explanation { station, symbols, phase: None, decoded }),
        Err(error) => Err(match Station::all().find(|&other| read(other).is_ok()) {
            Some(other) => {
                error.try_this(format!("longwave frame {}, which reads it", other.name()))
            }
            None => error.try_this(format!("compare it with: longwave frame {}", station.name())),
        }),
    }
}

/// Reads pasted symbols. People leave out a last second that has no pulse.
fn with_last_second(
    station: Station,
    pasted: &str,
    year: Option<i32>,
) -> Result<(String, Decoded)> {
    let symbols: String = pasted.split_whitespace().collect();
    let read = |symbols: String| station.decode(&symbols, year).map(|read| (symbols, read));
    let decoded = match symbols.chars().count() {
        59 => read(symbols.clone() + "?").or_else(|refusal| read(symbols).map_err(|_| refusal)),
        // A minute with a leap second has 61.
        60 => read(symbols.clone()).or_else(|refusal| read(symbols + "?").map_err(|_| refusal)),
        _ => read(symbols),
    };
    decoded.map_err(|refusal| match refusal {
        Refusal::NoYear => Error::new("a call-sign frame has no year; give it with --year"),
        _ => Error::new(format!("not a frame of {station}: {refusal}")),
    })
}
