//! The table that closes a batch.

use chrono::{DateTime, Utc};
use ratatui::text::Span;

use super::printable;
use crate::station::Station;

/// What one file gave for one station.
#[derive(Default)]
pub(crate) struct Row {
    pub station: Option<Station>,
    pub minutes: u64,
    pub first: Option<DateTime<Utc>>,
    pub cn0_dbhz: Option<f64>,
    /// Why there is no time.
    pub remark: Option<String>,
}

const HEADINGS: [&str; 6] = ["File", "Station", "Minutes", "First (UTC)", "dB-Hz", ""];
const RIGHT_ALIGNED: [bool; 6] = [false, false, true, false, true, false];
/// One long name must not push every row off the screen.
const WIDEST_COLUMN: usize = 60;

fn cells(source: &str, row: &Row) -> [String; 6] {
    // The whole reason stands above the table; its first clause is enough here.
    let remark = row.remark.as_deref().and_then(|remark| remark.split(';').next());
    [
        printable(source),
        row.station.map_or("-".into(), |station| station.to_string()),
        row.minutes.to_string(),
        row.first.map_or("-".into(), |utc| utc.format("%Y-%m-%d %H:%M").to_string()),
        row.cn0_dbhz.map_or("-".into(), |cn0| format!("{cn0:.0}")),
        printable(remark.unwrap_or_default()),
    ]
}

/// The lines of the table, for rows that each come with their file's name.
pub(crate) fn lines<'a>(
    rows: impl Iterator<Item = (&'a str, &'a Row)> + Clone,
) -> impl Iterator<Item = String> {
    let width = |text: &str| Span::raw(text).width();
    let all =
        [HEADINGS.map(String::from)].into_iter().chain(rows.map(|(name, row)| cells(name, row)));
    let widths = all.clone().fold([0; 6], |widths: [usize; 6], cells| {
        std::array::from_fn(|n| widths[n].max(width(&cells[n])).min(WIDEST_COLUMN))
    });
    all.map(move |cells| {
        let padded = cells.iter().zip(widths).zip(RIGHT_ALIGNED).map(|((cell, room), right)| {
            let padding = " ".repeat(room.saturating_sub(width(cell)));
            if right { padding + cell } else { format!("{cell}{padding}") }
        });
        padded.collect::<Vec<_>>().join("  ").trim_end().to_owned()
    })
}
