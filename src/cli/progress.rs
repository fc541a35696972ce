//! A line on the terminal that says which phase a long run is in.

use indicatif::{ProgressBar, ProgressState, ProgressStyle};
use std::fmt::Write;
use std::io::{IsTerminal, stderr};
use std::time::Duration;

/// A run shorter than this shows nothing.
const PATIENCE: Duration = Duration::from_millis(700);

/// The line goes when this is dropped.
pub struct Progress(ProgressBar);

impl Progress {
    /// Hidden unless standard error is a terminal to which nothing but warnings is logged.
    pub fn start() -> Self {
        let shown = stderr().is_terminal() && log::max_level() <= log::LevelFilter::Warn;
        Self(if shown { ProgressBar::new_spinner() } else { ProgressBar::hidden() })
    }

    /// What to call as each phase starts.
    pub fn observer(&self) -> impl Fn(&str) + Send + Sync + 'static {
        let bar = self.0.clone();
        move |phase| {
            if bar.is_hidden() || bar.is_finished() {
                return;
            }
            let phase = phase.to_owned();
            let line = move |state: &ProgressState, out: &mut dyn Write| {
                if state.elapsed() > PATIENCE {
                    let _ = write!(out, "chi-llvm: {phase}, {} s", state.elapsed().as_secs());
                }
            };
            let style = ProgressStyle::with_template("{line}").expect("the template is valid");
            bar.set_style(style.with_key("line", line));
            bar.enable_steady_tick(Duration::from_millis(250));
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.0.finish_and_clear();
    }
}
