//! How the `file` blocks of a graph are written, which depends on the run as a whole.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;

use super::stop::discard_drafts_on_signal;
use crate::capture::{Drafts, WriteOptions};
use crate::graph::{Description, Spec};

fn options(graph: &mut Description) -> impl Iterator<Item = &mut WriteOptions> {
    graph.nodes.iter_mut().filter_map(|node| match &mut node.spec {
        Spec::File(file) => Some(&mut file.options),
        _ => None,
    })
}

/// For a run that can be repeated: its files get their names when the caller finishes the drafts.
pub(super) fn write_as_drafts(graph: &mut Description) -> Drafts {
    discard_drafts_on_signal();
    let drafts = Drafts::default();
    options(graph).for_each(|options| options.drafts = Some(drafts.clone()));
    drafts
}

/// Keeps a block whose pipe is closed from ending the run while another output is still written.
pub(super) fn share_the_end(graph: &mut Description) {
    let outputs = graph.files().count() + usize::from(graph.has_events());
    let open_outputs = Arc::new(AtomicUsize::new(outputs));
    options(graph).for_each(|options| options.open_outputs = Some(open_outputs.clone()));
}
