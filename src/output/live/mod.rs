//! What `listen` feeds: reference clocks, the log and the live view.
