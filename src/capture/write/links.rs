//! Where a name leads through symbolic links.

use std::path::{Path, PathBuf};

/// As many as Linux follows.
const MOST_LINKS: usize = 40;

/// The name itself, then each link's target. The links among the folders are resolved.
fn steps(path: &Path) -> impl Iterator<Item = PathBuf> {
    let follow = |link: &PathBuf| Some(link.parent()?.join(link.read_link().ok()?));
    let resolved = |step: &Path| Some(step.parent()?.canonicalize().ok()?.join(step.file_name()?));
    let absolute = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
    let steps = std::iter::successors(Some(absolute), follow).take(MOST_LINKS);
    steps.map(move |step| resolved(&step).unwrap_or(step))
}

/// Where a file is or would come to be, also through a link that points at nothing yet.
pub(super) fn destination(path: &Path) -> PathBuf {
    steps(path).last().unwrap_or_default()
}

/// Whether a name such as `/dev/stdout` stands for an open file, which a rename cannot reach.
pub(super) fn is_descriptor(path: &Path) -> bool {
    steps(path).any(|step| step.starts_with("/proc") || step.starts_with("/dev/fd"))
}
