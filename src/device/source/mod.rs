//! Devices that give samples.
