//! `--trace`.

use std::process::Output;

use serde_json::Value;

use super::{Folder, assert_minutes, clean_iq};
use crate::support::{events, exits, number, pipe_into, succeed, text};

const RAW: &str = "--format cf32 --rate 1k";

/// A folder with DCF77 in `a.cf32`.
fn recorded() -> Folder {
    let folder = Folder::new();
    folder.write("a.cf32", bytemuck::cast_slice(&clean_iq()));
    folder
}

/// The trace events of a run, each checked against the manual.
fn traces(output: &Output) -> Vec<Value> {
    let manual = include_str!("../../../docs/json.md");
    let traces = events(output, "trace");
    assert!(!traces.is_empty());
    for trace in &traces {
        assert!(number(trace, "margin_nats").is_finite(), "{trace}");
        if let Some(rejection) = trace.get("rejection") {
            assert!(manual.contains(&format!("| `{}` |", rejection.as_str().unwrap())), "{trace}");
        }
    }
    traces
}

fn is_accepted_search(trace: &Value) -> bool {
    trace["stage"] == "search" && trace.get("rejection").is_none()
}

/// The lines of an output that are traces, and the others.
fn split(bytes: &[u8]) -> (Vec<String>, Vec<String>) {
    let is_trace = |line: &String| line.contains(" nats: ") || line.contains(r#""type":"trace""#);
    text(bytes).lines().map(str::to_owned).partition(is_trace)
}

#[test]
fn traces_are_added_to_every_form_of_output_and_change_nothing_else() {
    let folder = recorded();
    let decode =
        |flags: &str| succeed(&mut folder.longwave(&format!("decode a.cf32 {RAW} {flags}")));
    let json = decode("--json --trace");
    assert_minutes(&json, 0.0, 0.003, "traced");
    let all = traces(&json);
    let search = all.iter().find(|trace| is_accepted_search(trace)).expect("a search succeeds");
    assert!(search["station"] == "dcf77" && number(search, "margin_nats") > 0.0, "{search}");

    for form in ["", "--json", "--csv"] {
        let (plain, traced) = (decode(form), decode(&format!("{form} --trace")));
        let (on_stdout, others) = split(&traced.stdout);
        let (on_stderr, _) = split(&traced.stderr);
        assert_eq!(others, text(&plain.stdout).lines().collect::<Vec<_>>(), "{form}");
        let expected = if form == "--csv" { (0, all.len()) } else { (all.len(), 0) };
        assert_eq!((on_stdout.len(), on_stderr.len()), expected, "{form}");
    }

    folder.write(
        "graph.toml",
        "version = 1\n[source]\ntype = 'files'\npaths = ['a.cf32']\nrate = 1000\n\
         [[block]]\ntype = 'decoder'\ntrace = true\n[[sink]]\ntype = 'json'\n",
    );
    let mut of_graph = traces(&succeed(&mut folder.longwave("run graph.toml")));
    for trace in &mut of_graph {
        assert_eq!(trace.as_object_mut().unwrap().remove("block"), Some("decoder".into()));
    }
    assert_eq!(of_graph, all);
}

#[test]
fn a_recording_with_no_time_has_a_rejection_for_each_search() {
    let folder = Folder::new();
    folder.write("a.cf32", bytemuck::cast_slice(&clean_iq()[..2 * 30_000]));
    let output = exits(&mut folder.longwave(&format!("decode a.cf32 {RAW} --json --trace")), 1);
    let all = traces(&output);
    assert!(all.iter().any(|trace| trace["rejection"].is_string()), "{all:?}");
    assert!(!all.iter().any(is_accepted_search), "{all:?}");
}

#[test]
fn listen_gives_traces_as_events_or_in_its_log() {
    let folder = recorded();
    let listen = |flags: &str| {
        let mut command = folder.longwave(&format!("listen - {RAW} --trace {flags}"));
        pipe_into(&mut command, &folder.read("a.cf32"))
    };
    assert!(traces(&listen("--json")).iter().any(is_accepted_search));
    let plain = listen("");
    let ((on_stdout, results), (on_stderr, _)) = (split(&plain.stdout), split(&plain.stderr));
    assert!(on_stdout.is_empty() && !on_stderr.is_empty());
    assert!(results.iter().any(|line| line.starts_with("2024-03-01 12:02:00 UTC")), "{results:?}");
}
