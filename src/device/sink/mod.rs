//! Devices that take samples.
