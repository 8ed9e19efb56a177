//! The blocks that work on one narrow channel.

mod binner;
mod blanker;
mod comb;
mod envelope;
mod excisor;
mod fold;
mod rotate;
mod series;
mod spectrum;
mod stats;
mod threshold;

pub use binner::Binner;
pub use blanker::{Blanker, blank_run};
pub use comb::CombCanceller;
pub use envelope::Envelope;
pub use excisor::{Excised, Excisor, Sighting};
pub use fold::{Ridge, drift_cost, keying_period, ridge};
pub use rotate::derotate;
pub use series::Series;
pub use spectrum::{Line, Spectrum};
pub use stats::{
    Average, argmax, greatest, larger, log_mean_exp, log_mean_exp_of_columns, quantile, smaller,
    sum_of,
};
pub use threshold::{Sliced, Threshold};
