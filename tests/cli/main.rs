//! The real binary, as a user runs it, with the real libraries and daemons.
//!
//! These tests share one binary so that the two minutes for which `air` waits, and which begin first
//! since tests start in the order of their names, pass while the others run.
#![cfg(target_os = "linux")]

#[cfg(feature = "hardware")]
mod air;
mod api;
#[path = "../common/mod.rs"]
mod common;
mod decode;
mod examples;
#[cfg(not(any(feature = "audio", feature = "sdr")))]
mod features;
mod flowgraphs;
mod frame;
mod help;
mod listen;
mod support;
mod transmit;
mod whole_output;
