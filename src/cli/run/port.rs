//! The types of a flowgraph's edges.

use std::fmt;

/// What an output may give, or what an input takes: a set, since a recording may turn out to be
/// real or complex. A wire fits if its two ends have something in common.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Port(u16);

pub(super) const NOTHING: Port = Port(0);
pub(super) const REAL: Port = Port(1);
pub(super) const COMPLEX: Port = Port(1 << 1);
pub(super) const LEVEL: Port = Port(1 << 2);
pub(super) const PULSES: Port = Port(1 << 3);
pub(super) const BANDS: Port = Port(1 << 4);
pub(super) const EVENTS: Port = Port(1 << 5);
pub(super) const MINUTES: Port = Port(1 << 6);
pub(super) const FRAMES: Port = Port(1 << 7);
pub(super) const KEYING: Port = Port(1 << 8);
pub(super) const WAVE: Port = Port(1 << 9);
/// Samples straight from a transmitter, which a device can steer.
pub(super) const SIGNAL: Port = Port(1 << 10);
/// The two channels of a source, before they are combined.
pub(super) const ANTENNAS: Port = Port(1 << 11);

pub(super) const SAMPLES: Port = REAL.or(COMPLEX);
pub(super) const RECORDABLE: Port = SAMPLES.or(LEVEL);
/// A receiver module's output.
pub(super) const MODULE: Port = REAL.or(LEVEL);

/// Each comes before those that are part of it.
const NAMES: [(Port, &str); 13] = [
    (WAVE, "a wave"),
    (SIGNAL, "a signal"),
    (KEYING, "keying"),
    (SAMPLES, "samples"),
    (REAL, "real samples"),
    (COMPLEX, "complex samples"),
    (ANTENNAS, "two antennas"),
    (LEVEL, "a logic level"),
    (PULSES, "pulses"),
    (BANDS, "bands"),
    (EVENTS, "events"),
    (MINUTES, "minutes"),
    (FRAMES, "frames"),
];

impl Port {
    pub const fn or(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub fn and(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }

    pub fn fits(self, other: Self) -> bool {
        self.and(other) != NOTHING
    }
}

impl fmt::Display for Port {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (mut left, mut names) = (*self, Vec::new());
        for (port, name) in NAMES {
            if left.and(port) == port {
                left.0 &= !port.0;
                names.push(name);
            }
        }
        f.write_str(&names.join(" or "))
    }
}
