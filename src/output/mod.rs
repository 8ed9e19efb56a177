//! Where events go.

pub(crate) mod live;
pub(crate) mod report;
pub(crate) mod sheet;
