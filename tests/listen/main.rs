//! `listen` and `devices`, through the real libraries and against the real daemons.
#![cfg(target_os = "linux")]

#[path = "../common/mod.rs"]
mod common;
mod pipe;
#[cfg(feature = "hardware")]
mod radio;
#[cfg(feature = "hardware")]
#[path = "../devices/rig.rs"]
mod rig;
mod rtl_tcp;
mod run;
mod service;
#[cfg(feature = "hardware")]
mod sound;
mod terminal;
