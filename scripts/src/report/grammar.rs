// SPDX-License-Identifier: GPL-2.0

//! The lines of a run, as Documentation/test-module.rst lists them.

use std::sync::LazyLock;

use regex_lite::{Captures, Regex};

/// The newest format of the log, which is `LOG_FORMAT` in `tests/test_psrwlock/log.c`.
pub const FORMAT: u64 = 2;

/// What `phases=all` stands for, apart from the calibration.
pub const PHASES: &str = "writer|trylock_writer|preader|npreader|readers|contention";

/// The numeric parameters of format 1.
pub const PARAMETERS: &str = "duration_ms|solo_ms|grace_ms|writers|trylock_writers|preaders|\
    npreaders|trylock_readers|irq_readers|trylock_irq_readers|softirq_readers|writer_delay_us|\
    trylock_writer_delay_us|reader_delay_us|irq_delay_us|trylock_tries|hold_us|floor|pin|offtimes|\
    trace";
/// Those that format 2 has added.
pub const NEW_PARAMETERS: &str = "probe_us|compare";

/// What a line is about. Those from `Delay` to `Total` hold what a phase measured.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Line {
    Begin,
    Phases,
    Params,
    Clock,
    Calibration,
    Delay,
    Median,
    GaveUp,
    OffTime,
    Probe,
    Total,
    Skipped,
    /// With its entry in `NOTES`.
    Note(&'static str),
    Check,
    Verdict,
}

/// In these, `#` is a number, `@` a name and `PHASE` a phase, and all are captured. None ends in
/// free text, so each tells where its line ends, whatever a wrapper has put after it.
const LINES: [(Line, &str); 15] = [
    (
        Line::Delay,
        "PHASE: @/# iterations : #, (lock|unlock) delay TIMES",
    ),
    (Line::Median, "PHASE: @/# median lock delay # (?:cycles|ns)"),
    (Line::GaveUp, "PHASE: @/# gave up : #"),
    (
        Line::OffTime,
        "PHASE: (IRQ|Preemption) latency for cpu # disabled # times, TIMES",
    ),
    (
        Line::OffTime,
        "PHASE: (SoftIRQ) latency for cpu # disabled # times, TIMES, max at most #",
    ),
    (Line::Probe, "PHASE: @ on cpu # ran # times, late by TIMES"),
    (
        Line::Total,
        "PHASE: total threads=# reads=# writes=# elapsed_us=#",
    ),
    (
        Line::Begin,
        r#"begin format=# lock=@ cpus=# kernel=([^\s\x00"'`<>=,;|$\\\[\])}]+)"#,
    ),
    (Line::Phases, "params phases=(CHOICE(?:,CHOICE)*)"),
    (Line::Params, r"params((?: (?:PARAMETER)=\d+)+)"),
    (Line::Clock, "clock unit=(?:cycles|ns) khz=#"),
    (
        Line::Calibration,
        "calibration: clock read takes TIMES, delays calibrated on min",
    ),
    (
        Line::Skipped,
        r"PHASE: skipped: @ has no preemptible readers",
    ),
    (Line::Check, "check lines=# sum=#"),
    (Line::Verdict, "verdict: (PASS|FAIL)"),
];

/// What may follow `note:`.
const NOTES: [&str; 4] = [
    "with @, preader threads are not preemptible",
    "off times not measured: cannot probe @able",
    "off times not measured: they need CONFIG_IRQSOFF_TRACER and CONFIG_PREEMPT_TRACER",
    "softirq and preemption off times not measured: they need CONFIG_PREEMPT_TRACER",
];

fn compile(line: Line, pattern: &str) -> (Line, Regex) {
    let pattern = pattern
        .replace("TIMES", r"\[min,avg,max,p99\] #,#,#,# (?:cycles|ns)")
        .replace("PHASE", &format!("({PHASES})"))
        .replace("CHOICE", &format!("(?:all|calibration|{PHASES})"))
        .replace("PARAMETER", &format!("{PARAMETERS}|{NEW_PARAMETERS}"))
        .replace('#', r"(\d+)")
        .replace('@', r"([\w-]+?)")
        // Where a line was folded, a space is lost.
        .replace(' ', " *");
    let regex = Regex::new(&format!("^{pattern}"));
    (line, regex.expect("the patterns are constants"))
}

/// The line that `text` starts with, and its fields.
pub fn parse(text: &str) -> Option<(Line, Captures<'_>)> {
    static ALL: LazyLock<Vec<(Line, Regex)>> = LazyLock::new(|| {
        let notes = NOTES.map(|it| compile(Line::Note(it), &format!("(?:PHASE: )?note: {it}")));
        let lines = LINES.map(|(line, pattern)| compile(line, pattern));
        lines.into_iter().chain(notes).collect()
    });
    let mut lines = ALL.iter();
    lines.find_map(|(line, regex)| Some((*line, regex.captures(text)?)))
}

/// What `text` adds to the sum in a run's `check` line: FNV-1a of all but its spaces.
pub fn hash(text: &str) -> u32 {
    let step = |hash: u32, byte| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193);
    let bytes = text.bytes().filter(|&byte| byte != b' ');
    bytes.fold(0x811c_9dc5, step)
}
