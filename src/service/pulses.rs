//! Measures what a receiver module makes of the station's pulses: which way up, and how wide.

use std::collections::{BTreeMap, VecDeque};

use crate::receive::{Band, ChannelId, ChannelKind, Second};
use crate::station::Station;

/// How much of the module's output is kept for the seconds that are still to be reported.
const KEPT_S: f64 = 8.0;
/// How far from a second's start its opening edge may be.
const REACH_S: f64 = 0.06;
/// How many pulses of one station make a report, and how many of one width are listed in it.
const ENOUGH: usize = 30;
const ENOUGH_OF_A_WIDTH: usize = 3;
/// Widths that are closer than this do not tell the station's symbols apart.
const DISTINCT_S: f64 = 0.02;
const KEPT_PULSES: usize = 4 * ENOUGH;

/// How a module gives a station's pulses.
#[derive(Debug, PartialEq)]
pub(super) struct Manner {
    pub station: Station,
    /// The output is high while the carrier is reduced. `None` if the input does not show.
    pub inverted: Option<bool>,
    /// Each width that the station sends, and the median width that the module gives for it.
    pub widths_s: Vec<(f64, f64)>,
}

impl Manner {
    pub fn describe(&self) -> String {
        let list = |pick: fn(&(f64, f64)) -> f64| {
            let all = self.widths_s.iter().map(|pair| format!("{:.0}", 1e3 * pick(pair)));
            all.collect::<Vec<_>>().join(", ")
        };
        let whose = match self.inverted {
            Some(true) => "output is inverted, high while the carrier is reduced; its ",
            Some(false) => "output follows the carrier; its ",
            None => "",
        };
        let (station, sent, given) = (self.station, list(|pair| pair.0), list(|pair| pair.1));
        format!("the module's {whose}pulses are {given} ms wide, for {station}'s {sent} ms")
    }

    /// Whether longer pulses come out longer. If not, what was measured is not the station's pulses.
    fn is_faithful(&self) -> bool {
        self.widths_s.len() > 1 && self.widths_s.windows(2).all(|it| it[1].1 - it[0].1 > DISTINCT_S)
    }
}

/// Where the levels come from.
#[derive(Clone, Copy)]
struct Channel {
    /// A tuner's band, or `None` for the source itself.
    id: Option<ChannelId>,
    start_s: f64,
    rate_hz: f64,
}

struct Pulse {
    station: Station,
    inverted: bool,
    sent_ms: u32,
    width_s: f64,
}

#[derive(Default)]
pub(super) struct PulseMeter {
    /// The levels are made up from widths.
    pub hides_polarity: bool,
    channel: Option<Channel>,
    /// The latest levels, and the index in the channel of the first of them.
    levels: VecDeque<f32>,
    first: u64,
    pulses: VecDeque<Pulse>,
    done: bool,
}

impl PulseMeter {
    pub fn band(&mut self, band: &Band) {
        match (band, self.channel) {
            _ if self.done => {}
            (Band::Open(tuning), _) if tuning.kind == ChannelKind::Level => {
                let (start_s, rate_hz) = (tuning.start_s, tuning.rate_hz);
                self.restart(Some(Channel { id: Some(tuning.id), start_s, rate_hz }));
            }
            (Band::Close(id), Some(channel)) if Some(*id) == channel.id => self.restart(None),
            (Band::Samples(id, samples), Some(channel)) if Some(*id) == channel.id => {
                self.keep(channel.rate_hz, samples.iter().map(|sample| sample.re));
            }
            _ => {}
        }
    }

    /// Takes the source's own samples, in a graph that has no tuner for them.
    pub fn levels(&mut self, rate_hz: f64, levels: &[f32]) {
        self.channel = Some(Channel { id: None, start_s: 0.0, rate_hz });
        self.keep(rate_hz, levels.iter().copied());
    }

    fn restart(&mut self, channel: Option<Channel>) {
        *self = Self { channel, hides_polarity: self.hides_polarity, ..Self::default() };
    }

    fn keep(&mut self, rate_hz: f64, levels: impl Iterator<Item = f32>) {
        // The newest all stay, however many, since none of their seconds has been reported yet.
        let old = self.levels.len().saturating_sub((KEPT_S * rate_hz) as usize);
        self.levels.drain(..old);
        self.first += old as u64;
        self.levels.extend(levels);
    }

    /// Gives the report, once, when the station has given a time or is the one that was `named`.
    pub fn second(&mut self, second: &Second, named: Option<Station>) -> Option<Manner> {
        // A second with a C/N0 came from a carrier.
        if self.done || second.cn0_dbhz.is_some() {
            return None;
        }
        self.pulses.extend(self.measure(second));
        self.pulses.drain(..self.pulses.len().saturating_sub(KEPT_PULSES));
        let station = second.station;
        let pulses: Vec<_> = self.pulses.iter().filter(|pulse| pulse.station == station).collect();
        let is_due = pulses.len() >= ENOUGH && (second.utc.is_some() || named == Some(station));
        let mut manner = is_due.then(|| sum_up(station, &pulses)).filter(Manner::is_faithful)?;
        manner.inverted.take_if(|_| self.hides_polarity);
        self.done = true;
        Some(manner)
    }

    fn measure(&self, second: &Second) -> Option<Pulse> {
        let shapes = second.station.description().shapes;
        let shape = shapes.iter().find(|shape| shape.name == second.symbol)?;
        let is_low = |ms: u32| shape.is_low(f64::from(ms) + 0.5);
        let sent_ms = (1..1000).find(|&ms| is_low(ms) != is_low(0))?;
        let mut edges = self.edges_from(second.tracked_offset_s - REACH_S)?;
        let (opens_s, rises) = edges.next().filter(|edge| edge.0 < 2.0 * REACH_S)?;
        let width_s = edges.next()?.0 - opens_s;
        Some(Pulse { station: second.station, inverted: rises == is_low(0), sent_ms, width_s })
    }

    /// The edges of the second after `from_s`: how long after it each is, and whether it rises.
    fn edges_from(&self, from_s: f64) -> Option<impl Iterator<Item = (f64, bool)>> {
        let Channel { start_s, rate_hz, .. } = self.channel?;
        let skipped = (((from_s - start_s) * rate_hz) as u64).checked_sub(self.first)? as usize;
        let levels = self.levels.iter().copied().skip(skipped).take(rate_hz as usize);
        let middle = (levels.clone().reduce(f32::min)? + levels.clone().reduce(f32::max)?) / 2.0;
        let pairs = levels.clone().zip(levels.skip(1)).enumerate();
        let crossings = pairs.filter(move |(_, (a, b))| (*a > middle) != (*b > middle));
        Some(crossings.map(move |(index, (a, b))| {
            ((index as f64 + f64::from((middle - a) / (b - a))) / rate_hz, b > a)
        }))
    }
}

fn sum_up(station: Station, pulses: &[&Pulse]) -> Manner {
    let mut by_width = BTreeMap::<u32, Vec<f64>>::new();
    for pulse in pulses {
        by_width.entry(pulse.sent_ms).or_default().push(pulse.width_s);
    }
    let usual = by_width.into_iter().filter(|(_, widths_s)| widths_s.len() >= ENOUGH_OF_A_WIDTH);
    let widths_s = usual.map(|(sent_ms, mut widths_s)| {
        widths_s.sort_by(f64::total_cmp);
        (f64::from(sent_ms) / 1e3, widths_s[widths_s.len() / 2])
    });
    let inverted = 2 * pulses.iter().filter(|pulse| pulse.inverted).count() > pulses.len();
    Manner { station, inverted: Some(inverted), widths_s: widths_s.collect() }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn widths_that_are_all_alike_make_no_report() {
        let station = "dcf77".parse().unwrap();
        let manner = |widths_s: &[_]| Manner { station, inverted: None, widths_s: widths_s.into() };
        assert!(manner(&[(0.1, 0.16), (0.2, 0.2)]).is_faithful());
        assert!(!manner(&[(0.1, 0.2), (0.2, 0.2)]).is_faithful());
        assert!(!manner(&[(0.2, 0.2)]).is_faithful());
    }
}
