//! The table that closes a batch.

use chrono::{DateTime, Utc};

use super::page::{COLUMNS, width};
use super::printable;
use crate::output::transmitter::TransmitterId;

/// What one file gave for one transmitter.
#[derive(Default)]
pub(crate) struct Row {
    pub transmitter: Option<TransmitterId>,
    pub minutes: u64,
    pub first: Option<DateTime<Utc>>,
    pub cn0_dbhz: Option<f64>,
    /// Why there is no time.
    pub remark: Option<String>,
}

const STATION: &str = "Station";
/// The headings after that one.
const HEADINGS: &str = "Minutes  First (UTC)       dB-Hz";

fn station(row: &Row) -> String {
    row.transmitter.map_or("-".into(), |transmitter| transmitter.to_string())
}

/// All but the name, in no more than `room` columns, of which the station has `stations`.
fn cells(row: &Row, stations: usize, room: usize) -> String {
    let rest = match (&row.remark, row.first) {
        // The whole reason stands above the table; its opening words are enough here.
        (Some(remark), None) => printable(remark.split([':', ';']).next().unwrap_or_default()),
        (remark, first) => format!(
            "{:16}  {:>5}",
            first.map_or("-".into(), |utc| utc.format("%Y-%m-%d %H:%M").to_string()),
            match (remark, row.cn0_dbhz) {
                (Some(_), _) => "error".into(),
                (None, cn0) => cn0.map_or("-".into(), |cn0| format!("{cn0:.0}")),
            }
        ),
    };
    let line = format!("{:stations$}  {:7}  {rest}", station(row), row.minutes);
    match width(&line) > room {
        true => line.chars().take(room - 3).chain("...".chars()).collect(),
        false => line,
    }
}

/// The lines of the table, for rows that each come with their file's name.
pub(crate) fn lines<'a>(
    rows: impl Iterator<Item = (&'a str, &'a Row)> + Clone,
) -> impl Iterator<Item = String> {
    let stations = rows.clone().map(|(_, row)| station(row).len()).fold(STATION.len(), usize::max);
    let headings = format!("{STATION:stations$}  {HEADINGS}");
    // A longer name gets a line to itself.
    let widest_name = COLUMNS - headings.len() - 2;
    let widths = rows.clone().map(|(name, _)| width(&printable(name)));
    let names = widths.filter(|&it| it <= widest_name).fold("File".len(), usize::max);
    let own =
        rows.map(move |(name, row)| (printable(name), cells(row, stations, COLUMNS - names - 2)));
    [("File".into(), headings)].into_iter().chain(own).flat_map(move |(name, cells)| {
        match names.checked_sub(width(&name)) {
            Some(padding) => vec![format!("{name}{:padding$}  {cells}", "")],
            None => vec![name, format!("{:names$}  {cells}", "")],
        }
    })
}
