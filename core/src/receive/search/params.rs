//! The parameters that several parts of the search share. A cost is a negative log prior.

/// The log odds by which a timeline must beat all others together. Derived: ln(10^6), rounded up.
pub const MARGIN_NATS: f32 = 14.0;

/// The most frames in one search. Derived: the 7 low bits of a phase code's minute counter must
/// wrap at most once in them.
pub const MAX_FRAMES: i64 = 127;

/// The cost of being in summer time when the station's rule says winter, or the reverse. Only
/// emulators do that. Assumed: 1 signal in 400.
pub const WRONG_ZONE_NATS: f32 = 6.0;
