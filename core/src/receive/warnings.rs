//! Warnings about what has been on the channel besides the station, and what to do about it.

use super::front::{Disturbances, Interferer, Motion};

/// A disturbance that returns after this long gets a new warning.
const REPEAT_AFTER_S: f64 = 3600.0;

/// The worst case of one kind of disturbance. Cases are ranked by motion, and then by size.
struct Warning {
    motion: Motion,
    size: f64,
    text: String,
    last_seen_s: f64,
}

#[derive(Default)]
pub(super) struct Warnings {
    /// For a line, for impulses, for drift and for a narrow filter.
    kinds: [Option<Warning>; 4],
}

impl Warnings {
    /// Takes what is on the station's channel now. Returns the text of each new warning.
    pub fn note(&mut self, now_s: f64, found: Disturbances) -> Vec<String> {
        let warning = |motion, size, text| Warning { motion, size, text, last_seen_s: now_s };
        let present = [
            found.interferer.map(|line| warning(line.motion, line.level_db, of_line(line))),
            found.impulses_per_s.map(|rate| warning(Motion::Steady, rate, of_impulses(rate))),
            found.drift_hz_per_s.map(|rate| warning(Motion::Steady, rate.abs(), of_drift(rate))),
            found.filter_width_hz.map(|hz| warning(Motion::Steady, hz.recip(), of_filter(hz))),
        ];
        let mut texts = Vec::new();
        for (kind, new) in self.kinds.iter_mut().zip(present) {
            let Some(new) = new else { continue };
            let old = kind.take().filter(|old| now_s - old.last_seen_s < REPEAT_AFTER_S);
            if old.as_ref().is_none_or(|old| new.motion > old.motion) {
                texts.push(new.text.clone());
            }
            let worst = old.filter(|old| (old.motion, old.size) >= (new.motion, new.size));
            *kind = Some(Warning { last_seen_s: now_s, ..worst.unwrap_or(new) });
        }
        texts
    }

    /// The worst of each kind.
    pub fn all(&self) -> Vec<String> {
        self.kinds.iter().flatten().map(|warning| warning.text.clone()).collect()
    }
}

fn of_line(line: Interferer) -> String {
    let side = |value: f64| if value < 0.0 { "below" } else { "above" };
    let level = match line.level_db.round() {
        0.0 => "as strong as".to_owned(),
        db => format!("{} dB {}", db.abs(), side(db)),
    };
    let place = match line.motion {
        Motion::Steady => {
            format!("lies {:.0} Hz {} it", line.offset_hz.abs(), side(line.offset_hz))
        }
        Motion::Wanders => "wanders near it".to_owned(),
        Motion::Crosses => "wanders across it".to_owned(),
    };
    format!("a line {level} the carrier {place}; unplug power supplies nearby, one at a time")
}

fn of_impulses(per_s: f64) -> String {
    format!("{per_s:.0} impulses a second were cut out, as from lightning, a dimmer or a motor")
}

fn of_drift(hz_per_s: f64) -> String {
    format!("the carrier drifts by {hz_per_s:+.2} Hz a second, as when a radio is warming up")
}

fn of_filter(width_hz: f64) -> String {
    format!("a filter about {width_hz:.1} Hz wide slows the keying; its delay has been taken out")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_is_news_when_it_comes_and_when_it_first_crosses() {
        let mut warnings = Warnings::default();
        let mut note = |now_s, level_db, motion| {
            let interferer = Some(Interferer { level_db, offset_hz: -70.0, motion });
            warnings.note(now_s, Disturbances { interferer, ..Disturbances::default() }).join("")
        };
        assert!(
            note(0.0, -3.2, Motion::Steady).contains("3 dB below the carrier lies 70 Hz below")
        );
        assert_eq!(note(10.0, 19.0, Motion::Steady), "");
        assert!(
            note(20.0, 20.2, Motion::Crosses).contains("20 dB above the carrier wanders across")
        );
        assert_eq!(note(30.0, 22.0, Motion::Wanders), "");
        assert!(
            note(4000.0, 0.3, Motion::Wanders).contains("as strong as the carrier wanders near")
        );
    }
}
