//! Shares the progress of a run among its passes over the program.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

/// A pass is heard at most this many times.
const STEPS: f64 = 1000.0;

/// Hears what share of the run is done, on any thread.
pub type Listener<'a> = &'a (dyn Fn(f64) + Sync);

/// A part of the run. By default nobody hears of it.
#[derive(Clone, Copy, Default)]
pub struct Progress<'a> {
    listener: Option<Listener<'a>>,
    span: [f64; 2],
}

impl<'a> Progress<'a> {
    pub fn new(listener: Listener<'a>) -> Self {
        Self { listener: Some(listener), span: [0.0, 1.0] }
    }

    /// Gives a pass `share` of what is left.
    pub fn pass(&mut self, share: f64) -> Self {
        let [from, to] = self.span;
        self.span[0] += share * (to - from);
        Self { span: [from, self.span[0]], ..*self }
    }

    /// For a pass that goes through `range`, in a unit of its own.
    pub fn over(self, range: [f64; 2]) -> Meter<'a> {
        Meter { progress: self, range, step: AtomicU32::new(0), count: AtomicU32::new(0) }
    }

    /// For a pass that does `count` things, in any order.
    pub fn counting(self, count: usize) -> Meter<'a> {
        self.over([0.0, count as f64])
    }
}

/// How far one pass has come.
#[derive(Default)]
pub struct Meter<'a> {
    progress: Progress<'a>,
    range: [f64; 2],
    /// The last that was heard.
    step: AtomicU32,
    count: AtomicU32,
}

impl Meter<'_> {
    #[inline]
    pub fn reach(&self, done: f64) {
        let (Progress { listener: Some(listener), span: [from, to] }, [start, end]) = (self.progress, self.range)
        else {
            return;
        };
        let step = (STEPS * ((done - start) / (end - start)).clamp(0.0, 1.0)) as u32;
        if self.step.load(Relaxed) < step && self.step.fetch_max(step, Relaxed) < step {
            listener(from + (to - from) * f64::from(step) / STEPS);
        }
    }

    pub fn count_one(&self) {
        self.reach(f64::from(self.count.fetch_add(1, Relaxed)) + 1.0);
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Mutex;

    use super::*;

    #[test]
    fn passes_share_the_run_and_none_goes_back_or_beyond_its_end() {
        let heard = Mutex::new(Vec::new());
        let listener = |share| heard.lock().unwrap().push(share);
        let mut progress = Progress::new(&listener);
        let first = progress.pass(0.5).over([10.0, 20.0]);
        [0.0, 15.0, 15.0, 12.0, 25.0].into_iter().for_each(|done| first.reach(done));
        progress.pass(0.0).over([0.0; 2]).reach(0.0);
        let second = progress.counting(2);
        (0..3).for_each(|_| second.count_one());
        assert_eq!(heard.into_inner().unwrap(), [0.25, 0.5, 0.75, 1.0]);
    }
}
