//! The feed along one move, where it is not the programmed one.

use crate::path::Interval;

/// The feed changes in steps of this share, so that noise does not split moves.
const FEED_STEP: f64 = 0.004;
/// A shorter step of the feed is not worth a line.
const SHORTEST_STEP_MM: f64 = 0.05;

#[derive(Debug, Clone, Copy)]
pub struct FeedStep {
    pub end_t: f64,
    /// Its feed over the programmed one.
    pub share: f64,
}

/// The feed that one place of the path should have, over that of its move.
#[derive(Debug, Clone, Copy)]
pub struct WantedFeed {
    pub travelled_mm: f64,
    pub share: f64,
}

/// The feed along one move, in steps. Without steps it is the programmed feed.
#[derive(Debug, Clone, Default)]
pub struct Feeds {
    steps: Vec<FeedStep>,
}

impl Feeds {
    pub fn steady(share: f64) -> Self {
        Self { steps: vec![FeedStep { end_t: 1.0, share }] }
    }

    pub fn is_programmed(&self) -> bool {
        self.steps.is_empty()
    }

    /// The step that goes on from `t`.
    #[inline]
    pub fn after(&self, t: f64) -> FeedStep {
        let step = self.steps.get(self.steps.partition_point(|step| step.end_t <= t)).or(self.steps.last());
        step.copied().unwrap_or(FeedStep { end_t: 1.0, share: 1.0 })
    }

    /// This steady feed, changed as `wanted` asks. Those reach one beyond each end of the move, and between two of them
    /// the lower feed holds.
    pub fn following(&self, wanted: &[WantedFeed], travelled_mm: Interval) -> Self {
        let (ratio, mut steps) = (self.after(0.0).share, Vec::<FeedStep>::new());
        for pair in wanted.windows(2) {
            let share = (pair[0].share.min(pair[1].share) / FEED_STEP).round() * FEED_STEP * ratio;
            let end_t = travelled_mm.share_of(pair[1].travelled_mm);
            let is_stub = |t: f64| t * travelled_mm.length() < SHORTEST_STEP_MM;
            match steps.last_mut() {
                Some(last) if last.share == share || is_stub(end_t - last.end_t) || is_stub(last.end_t) => {
                    *last = FeedStep { end_t, share: last.share.min(share) };
                }
                _ => steps.push(FeedStep { end_t, share }),
            }
        }
        let Some(last) = steps.last_mut() else { return Self::steady(ratio) };
        last.end_t = 1.0;
        Self { steps }
    }
}
