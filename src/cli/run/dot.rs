//! A graph in Graphviz's language.

use std::fmt::Write;

use super::file::{Graph, Node, Value};
use super::kinds::Section;
use crate::output::report::printable;

/// Text for the inside of a quoted label, where Graphviz also expands `\n` and `&lt;`.
fn escaped(text: &str) -> String {
    printable(text).replace('\\', r"\\").replace('"', "\\\"").replace('&', "&amp;")
}

fn label(node: &Node) -> String {
    let mut label = node.kind.name.to_owned();
    for setting in &node.settings {
        let value = match &setting.value {
            Value::Switch(on) => on.to_string(),
            Value::Words(words) => escaped(&words.join(", ")),
        };
        let _ = write!(label, r"\n{} = {value}", setting.key);
    }
    label
}

pub(super) fn render(graph: &Graph) -> String {
    let mut dot = format!(
        "digraph longwave {{\n  label=\"{}\";\n  rankdir=LR;\n",
        escaped(&graph.description)
    );
    // Every sink hangs from the last block, but for the recorder, which takes the tuner's output.
    let (mut upstream, mut tuner) = (None, None);
    for (index, node) in graph.nodes.iter().enumerate() {
        let shape = if node.kind.section == Section::Block { "box" } else { "ellipse" };
        let _ = writeln!(dot, "  n{index} [shape={shape}, label=\"{}\"];", label(node));
        if let Some(from) = if node.kind.name == "record" { tuner } else { upstream } {
            let _ = writeln!(dot, "  n{from} -> n{index};");
        }
        if node.kind.section != Section::Sink {
            upstream = Some(index);
        }
        if node.kind.name == "tuner" {
            tuner = Some(index);
        }
    }
    dot + "}\n"
}
