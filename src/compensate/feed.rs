//! Writes changed feeds and speeds. F is modal, so the programmed one is put back before any block
//! that could rely on it.

use crate::controller::RapidFeed;
use crate::emit::{Piece, Rewrite};
use crate::interpret::Move;
use crate::motion::PathBlock;
use crate::plan::{Feeds, Plan};

#[derive(Debug, Clone, Default)]
pub struct FeedWords {
    /// The F in force in the output and the one in the original, while they differ.
    stray: Option<[f64; 2]>,
    /// The time of the feed moves.
    pub programmed_s: f64,
    pub written_s: f64,
}

/// The F word for `share` of the feed that the program states.
pub fn feed_word(step: &Move, share: f64) -> Option<f64> {
    let steps = if step.setting.frame.units.is_inch() { 100.0 } else { 10.0 };
    step.feed_word
        .map(|feed| if share == 1.0 { feed } else { ((feed * share * steps).round() / steps).max(1.0 / steps) })
}

impl FeedWords {
    #[inline]
    pub fn settle(&mut self, path_block: &PathBlock, plan: &Plan, rapid_feed: RapidFeed, rewrite: &mut Rewrite) {
        let (block, feeds) = (&path_block.step.block, plan.feeds);
        if let Some(rpm) = plan.new_rpm {
            rewrite.first().set(b'S', rpm);
        }
        let step = path_block.as_move();
        if let Some(step) = step {
            self.time(step, feeds);
        }
        if self.stray.is_none() && feeds.is_programmed() {
            return;
        }
        let is_rapid = step.is_some_and(Move::is_rapid);
        let states_feed =
            block.word(b'F').is_some() && block.slash.is_none() && !(is_rapid && rapid_feed == RapidFeed::Separate);
        match step.and_then(|step| Some((step, step.feed_word.filter(|_| !feeds.is_programmed())?))) {
            Some((step, programmed)) => {
                let first = rewrite.first();
                if first.get(b'F').is_none() {
                    first.set(b'F', feed_word(step, feeds.after(0.0).share).unwrap_or(programmed));
                }
                let mut in_force = self.stray.filter(|_| !states_feed).map_or(programmed, |[written, _]| written);
                for piece in &mut rewrite.pieces {
                    in_force = piece.take_if(b'F', |feed| feed == in_force).or(piece.get(b'F')).unwrap_or(in_force);
                }
                self.stray = (in_force != programmed).then_some([in_force, programmed]);
            }
            None if states_feed => self.stray = None,
            None if block.words.is_empty()
                || (is_rapid && rapid_feed != RapidFeed::LastFeed && block.slash.is_none()) => {}
            None => self
                .stray
                .take()
                .into_iter()
                .for_each(|[_, programmed]| rewrite.lead_in.get_or_insert(Piece::default()).set(b'F', programmed)),
        }
    }

    #[inline]
    fn time(&mut self, step: &Move, feeds: &Feeds) {
        let Some(feed) = step.feed_word.filter(|_| step.is_traced()) else { return };
        let (seconds, mut t) = (60.0 * step.path.length_mm() / (feed * step.setting.frame.units.in_mm()), 0.0);
        self.programmed_s += seconds;
        while t < 1.0 {
            let feed = feeds.after(t);
            self.written_s += seconds * (feed.end_t - t) / feed.share;
            t = feed.end_t;
        }
    }
}
