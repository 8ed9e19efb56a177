//! What a graph adds to a reader's events: which block gave them, and what to check if there is no
//! time.

use std::sync::Arc;

use super::description::{Description, Spec};
use super::packet::Packet;
use crate::receive::{Cause, Event};

pub(super) struct Label {
    /// The block's name, if the graph is from a flowgraph file.
    block: Option<Arc<str>>,
    /// The block and its station, in a graph that has several readers.
    who: Option<String>,
    /// The keys that a classic chain takes on trust, since it searches for nothing.
    keys: Vec<String>,
}

impl Label {
    /// For the codec or the decoder at a place.
    pub fn new(graph: &Description, place: usize) -> Self {
        let (reader, mut keys) = (&graph.nodes[place], Vec::new());
        let mut station = match &reader.spec {
            Spec::Decoder(config) => config.station,
            _ => None,
        };
        let chain =
            std::iter::successors(Some(reader), |node| Some(&graph.nodes[*node.from.first()?]));
        for node in chain.filter(|_| matches!(reader.spec, Spec::Codec)) {
            let key = match node.spec {
                Spec::Slicer(named) => {
                    station = Some(named);
                    "station"
                }
                Spec::Mixer { .. } => "carrier",
                _ => continue,
            };
            keys.push(format!("`{key}` in `{}`", node.name));
        }
        let readers =
            graph.nodes.iter().filter(|it| matches!(it.spec, Spec::Codec | Spec::Decoder(_)));
        let station = station.map(|station| format!(" ({station})")).unwrap_or_default();
        // In a file of version 1 a block has only a type.
        let name = if reader.name.is_empty() { reader.kind } else { &reader.name };
        let is_from_file = !graph.wording.0.is_empty();
        Self {
            block: is_from_file.then(|| name.into()),
            who: (readers.count() > 1).then(|| format!("`{}`{station}", reader.name)),
            keys,
        }
    }

    pub fn packet(&self, mut event: Event) -> Packet {
        self.complete_reason(&mut event);
        Packet::Event(Box::new(event), self.block.clone())
    }

    fn complete_reason(&self, event: &mut Event) {
        use Cause::{Disturbed, NoCarrier, NotKeyed, OtherStation, TooWeak, UnknownCode};

        let Event::Summary(summary) = event else { return };
        let Some(reason) = &mut summary.reason else { return };
        let may_be_mistuned = matches!(
            summary.cause,
            Some(NoCarrier | NotKeyed | UnknownCode | TooWeak { .. } | Disturbed | OtherStation)
        );
        if may_be_mistuned && !self.keys.is_empty() {
            let check = format!("check {}", self.keys.join(" and "));
            *reason = match reason.split_once("; ") {
                Some((what, advice)) => format!("{what}; {check}; failing that, {advice}"),
                None => format!("{reason}; {check}"),
            };
        }
        // The opening words stay first, since a table of recordings shows only those.
        if let Some(who) = &self.who {
            reason.insert_str(
                reason.find([':', ';']).unwrap_or(reason.len()),
                &format!(" for {who}"),
            );
        }
    }
}
