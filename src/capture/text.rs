//! Small text files, however an editor or a shell saved them.

use std::io::{self, Read};

use encoding_rs_io::DecodeReaderBytesBuilder;

/// Reads UTF-8, or UTF-16 with a byte-order mark. Bytes of a code page become U+FFFD.
pub(crate) fn read_text(reader: impl Read, most_bytes: u64) -> io::Result<String> {
    let (mut bounded, mut bytes) = (reader.take(most_bytes + 1), Vec::new());
    DecodeReaderBytesBuilder::new().strip_bom(true).build(&mut bounded).read_to_end(&mut bytes)?;
    if bounded.limit() == 0 {
        return Err(io::Error::other(format!(
            "it is longer than the limit, {} MiB",
            most_bytes >> 20
        )));
    }
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}
