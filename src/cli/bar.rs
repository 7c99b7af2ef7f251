//! The progress bar of a command that reads one program.

use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

const STEPS: f64 = 1000.0;
/// A shorter run would only make it flicker.
const DELAY: Duration = Duration::from_millis(300);

/// Shows a share of the work. It draws only on a terminal, and clears itself when it is dropped.
pub fn bar(quiet: bool) -> impl Fn(f64) + Sync {
    let style =
        ProgressStyle::with_template("{wide_bar} {percent:>3}% {eta}").unwrap_or_else(|_| ProgressStyle::default_bar());
    let bar = match quiet {
        true => ProgressBar::hidden(),
        false => ProgressBar::new(STEPS as u64).with_style(style).with_finish(ProgressFinish::AndClear),
    };
    move |share| {
        if bar.elapsed() > DELAY {
            bar.set_position((share * STEPS) as u64);
        }
    }
}
