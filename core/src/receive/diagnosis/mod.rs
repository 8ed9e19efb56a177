//! Saying why an input gave no time. Each cause is a claim, and is made only on evidence for it.

mod advice;
mod findings;
mod frames;
mod retrial;
mod steps;

pub(super) use findings::Diagnosis;
