//! Lists of candidates, best first.

/// A candidate and its log-likelihood in nats.
#[derive(Debug, Clone, Copy)]
pub struct Scored<T> {
    pub value: T,
    pub score: f32,
}

pub type Ranked<T> = Vec<Scored<T>>;

/// Puts the best candidate first.
pub fn rank<T>(candidates: &mut [Scored<T>]) {
    candidates.sort_by(|a, b| b.score.total_cmp(&a.score));
}

/// The `count` best of some values, which run from `first` and have these scores.
pub fn best_of(first: i64, scores: &[f32], count: usize) -> Ranked<i64> {
    let (mut best, mut worst_kept) = (Ranked::with_capacity(count + 1), f32::MIN);
    for (value, &score) in (first..).zip(scores) {
        if score > worst_kept || best.len() < count {
            best.insert(best.partition_point(|it| it.score >= score), Scored { value, score });
            best.truncate(count);
            worst_kept = best[best.len() - 1].score;
        }
    }
    best
}

/// By how many nats the best candidate beats the second.
pub fn lead<T>(ranked: &[Scored<T>]) -> f32 {
    ranked.get(1).map_or(0.0, |second| ranked[0].score - second.score)
}
