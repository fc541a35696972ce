//! What a run cost, and what it counted on the way.

use crate::escape::printable;
use std::fmt;
use std::time::{Duration, Instant};

/// The time and memory of each phase of a run, and its counts. Its text is what `--stats` prints.
#[derive(Default)]
pub struct Stats {
    phases: Vec<Phase>,
    figures: Vec<(String, String)>,
    on_phase: Option<Observer>,
    is_shown: bool,
}

type Observer = Box<dyn Fn(&str) + Send + Sync>;

struct Phase {
    name: &'static str,
    wall: Duration,
    processor: Duration,
    /// The most bytes that the process had held when the phase ended.
    peak_memory: u64,
}

impl Stats {
    /// Stats that tell `on_phase` of each phase as it starts.
    pub(crate) fn observed(is_shown: bool, on_phase: impl Fn(&str) + Send + Sync + 'static) -> Self {
        Self { on_phase: Some(Box::new(on_phase)), is_shown, ..Self::default() }
    }

    /// Whether they will be printed. Some figures take time to count.
    pub(crate) fn is_shown(&self) -> bool {
        self.is_shown
    }

    /// Runs and measures one phase.
    pub(crate) fn phase<T>(&mut self, name: &'static str, work: impl FnOnce() -> T) -> T {
        if let Some(on_phase) = &self.on_phase {
            on_phase(name);
        }
        let (start, (processor_before, _)) = (Instant::now(), process_usage());
        let result = work();
        let (processor_after, peak_memory) = process_usage();
        let wall = start.elapsed();
        log::info!("{name}: {wall:.2?}");
        self.phases.push(Phase { name, wall, processor: processor_after - processor_before, peak_memory });
        result
    }

    /// The time of the phases so far.
    pub(crate) fn elapsed(&self) -> Duration {
        self.phases.iter().map(|phase| phase.wall).sum()
    }

    /// Adds a line to the figures.
    pub(crate) fn note(&mut self, name: impl Into<String>, figure: impl fmt::Display) {
        self.figures.push((name.into(), figure.to_string()));
    }
}

/// The processor time and the peak resident bytes of this process.
fn process_usage() -> (Duration, u64) {
    use nix::sys::resource::{UsageWho, getrusage};
    use nix::sys::time::TimeValLike;
    let Ok(usage) = getrusage(UsageWho::RUSAGE_SELF) else { return (Duration::ZERO, 0) };
    let microseconds = (usage.user_time() + usage.system_time()).num_microseconds();
    let unit = if cfg!(target_os = "macos") { 1 } else { 1024 };
    (Duration::from_micros(microseconds as u64), usage.max_rss() as u64 * unit)
}

impl fmt::Display for Stats {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let total = Phase {
            name: "total",
            wall: self.elapsed(),
            processor: self.phases.iter().map(|phase| phase.processor).sum(),
            peak_memory: self.phases.last().map_or(0, |phase| phase.peak_memory),
        };
        writeln!(out, "{:<16}{:>10}{:>12}{:>14}", "phase", "wall", "processor", "peak memory")?;
        for Phase { name, wall, processor, peak_memory } in self.phases.iter().chain([&total]) {
            let (wall, processor, megabytes) = (wall.as_secs_f64(), processor.as_secs_f64(), peak_memory >> 20);
            writeln!(out, "{name:<16}{wall:>8.2} s{processor:>10.2} s{megabytes:>11} MB")?;
        }
        writeln!(out)?;
        for (name, figure) in &self.figures {
            writeln!(out, "{}: {}", printable(name), printable(figure))?;
        }
        Ok(())
    }
}
