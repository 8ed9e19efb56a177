//! `longwave plot`.
use super::Outcome;
use crate::error::{Error, Result};
#[derive(clap::Args)]
pub(super) struct Args {}
pub(super) fn run(_: Args) -> Result<Outcome> {
    Err(Error::new("plot is not written yet"))
}
