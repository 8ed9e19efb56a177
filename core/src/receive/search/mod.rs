//! The time search: maximum-likelihood estimation of the time from soft symbols.
//!
//! A hypothesis is a [`Timeline`], which says which minute is on the air in each second. A score is
//! a log-likelihood ratio against random symbols, in nats.
//!
//! | File | Its job |
//! |---|---|
//! | `schedule` | Chooses when to search and over how many frames, and records each outcome |
//! | `solve` | One search: proposes timelines, scores them, and tests the best |
//! | `sync` | Finds where frames begin |
//! | `evidence` | Tests whether there are frames at all, before a station is named |
//! | `scan`, `tables`, `counter` | Rank all times of day, dates, and counts of a phase code |
//! | `timeline`, `fit` | A hypothesis, and how well it fits the symbols |
//! | `polarity` | Estimates the polarity of the phase code, for all of the above |
//! | `audit` | Tests the goodness of fit of the best timeline |
//! | `phase_veto` | Tests a timeline against the phase code's special frames, for the validation |
//! | `contenders` | Lists a timeline's closest rivals, for the validation |
//! | `predictor` | Predicts the next second from a known timeline, for the detector |

mod audit;
mod contenders;
mod counter;
mod evidence;
mod fit;
mod params;
mod phase_veto;
mod polarity;
mod predictor;
mod ranked;
mod scan;
mod schedule;
mod solve;
mod sync;
mod tables;
#[cfg(test)]
mod tests;
mod timeline;

pub(super) use audit::audit;
pub(super) use contenders::{TimeShift, contenders};
pub(super) use evidence::frame_evidence;
pub(super) use fit::{FittedFrame, with_leap};
pub(super) use params::{MARGIN_NATS, MAX_FRAMES};
pub(super) use phase_veto::phase_vetoes;
pub(super) use predictor::Predictor;
pub(super) use scan::time_of_day;
pub(super) use schedule::{Query, Search};
pub(super) use solve::Solution;
pub(super) use sync::{frame_start, sync};
pub(super) use tables::Tables;
pub(super) use timeline::{Timeline, states};
