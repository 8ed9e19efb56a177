//! A file or standard output.

use std::ops::ControlFlow;

use crate::capture::Writer;
use crate::dsp::Samples;
use crate::error::Result;
use crate::stream::Sink;

impl Sink for Writer {
    fn write(&mut self, samples: Samples<'_>) -> Result<ControlFlow<()>> {
        Writer::write(self, samples)?;
        Ok(if self.is_closed() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
    }

    fn finish(self: Box<Self>) -> Result<()> {
        Writer::finish(*self)
    }
}
