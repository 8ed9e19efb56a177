//! The blocks that work on a narrowed channel.
