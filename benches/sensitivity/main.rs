//! How weak a signal each detector reads.

fn main() {}
