// SPDX-License-Identifier: GPL-2.0

//! The lines of a run, as Documentation/test-module.rst lists them.

use regex_lite::{Captures, Regex};

/// What a line is about.
#[derive(Clone, Copy)]
pub enum Line {
    Begin,
    Params,
    Clock,
    Delay,
    Median,
    GaveUp,
    OffTime,
    Total,
    Skipped,
    Note,
    Unused,
}

/// In these, `#` is a number and `@` a name, and both are captured.
const LINES: [(Line, &str); 11] = [
    (
        Line::Begin,
        r"begin format=1 lock=(\S+) cpus=# kernel=(\S+)",
    ),
    (Line::Params, r"params((?: \w+=(?:\d+|[a-z_,]+))+)"),
    (Line::Clock, "clock unit=(?:cycles|ns) khz=#"),
    (
        Line::Unused,
        "calibration: clock read takes TIMES, delays calibrated on min",
    ),
    (
        Line::Delay,
        "@: @/# iterations : #, (lock|unlock) delay TIMES",
    ),
    (Line::Median, "@: @/# median lock delay # (?:cycles|ns)"),
    (Line::GaveUp, "@: @/# gave up : #"),
    (
        Line::OffTime,
        "@: @ latency for cpu # disabled # times, TIMES(?:, max at most #)?",
    ),
    (
        Line::Total,
        "@: total threads=# reads=# writes=# elapsed_us=#",
    ),
    (Line::Skipped, "@: skipped: .+"),
    (Line::Note, r"(?:\w+: )?note: (.+)"),
];

/// The lines that a run consists of.
pub struct Grammar(Vec<(Line, Regex)>);

impl Grammar {
    pub fn new() -> Self {
        let compile = |(line, pattern): (Line, &str)| {
            let pattern = pattern
                .replace("TIMES", r"\[min,avg,max,p99\] #,#,#,# (?:cycles|ns)")
                .replace('#', r"(\d+)")
                .replace('@', r"(\w+)");
            let regex = Regex::new(&format!("^{pattern}$"));
            (line, regex.expect("the patterns are constants"))
        };
        Self(LINES.map(compile).into())
    }

    /// Whether `text` is a line of a run.
    pub fn knows(&self, text: &str) -> bool {
        self.parse(text).is_some()
    }

    /// What kind of line `text` is, and its fields.
    pub fn parse<'t>(&self, text: &'t str) -> Option<(Line, Captures<'t>)> {
        let mut lines = self.0.iter();
        lines.find_map(|(line, regex)| Some((*line, regex.captures(text)?)))
    }
}
