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

/// Keeps an output whose pipe is closed from ending the run while another is still written.
/// Gives the options for a transmitter's own pipe, which is one of those outputs.
pub(super) fn count_outputs(graph: &mut Description) -> WriteOptions {
    let outlets = graph.nodes.iter().filter(|node| matches!(node.spec, Spec::Outlet)).count();
    let outputs = graph.files().count() + outlets + usize::from(graph.has_events());
    let open_outputs = Some(Arc::new(AtomicUsize::new(outputs)));
    options(graph).for_each(|options| options.open_outputs = open_outputs.clone());
    WriteOptions { open_outputs, ..WriteOptions::default() }
}
