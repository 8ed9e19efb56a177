//! From a time to samples, and the simulated channel.
