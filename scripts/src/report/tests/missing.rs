// SPDX-License-Identifier: GPL-2.0

//! A log that lacks lines is never read as whole.

use super::*;

fn faults(saved: &str) -> String {
    Log::read(saved.as_bytes()).unwrap().faults.join("\n")
}

/// `log` without the lines that hold any of `words`.
fn without(log: &str, words: &[&str]) -> String {
    let lines = log.split_inclusive('\n');
    let kept = lines.filter(|line| !words.iter().any(|it| line.contains(it)));
    kept.collect()
}

/// The run as a lockdep kernel logs it, with only the times for which interrupts were off.
fn irq_only(run: &str) -> String {
    let note = "on min\ntest_psrwlock: note: softirq and preemption off times not measured: \
                they need CONFIG_PREEMPT_TRACER\n";
    without(run, &["SoftIRQ", "Preemption"]).replace("on min\n", note)
}

#[test]
fn every_gap_is_found_without_a_notice() {
    let compared = FORMAT_2[..FORMAT_2.find(" compare: ").unwrap()].rsplit_once('\n');
    for log in [&(run(1) + &run(8)), &irq_only(&run(3)), compared.unwrap().0] {
        assert_eq!(faults(log), "");
        let lines = Vec::from_iter(log.split_inclusive('\n').filter(|it| it.contains("test_")));
        for length in [1, 6] {
            for at in 0..=lines.len() - length {
                let saved = lines[..at].concat() + &lines[at + length..].concat();
                assert_ne!(faults(&saved), "", "{:?}", &lines[at..at + length]);
            }
        }
    }
}

#[test]
fn what_is_missing_is_named_and_the_other_runs_are_kept() {
    for (n, lost, named) in [
        (
            3,
            "latency for cpu 1",
            "IRQ latency for cpu 1; contention: SoftIRQ",
        ),
        (3, "latency", "contention: IRQ latency for cpu 0;"),
        (
            3,
            "interrupt_reader/1",
            "contention: interrupt_reader/1 lock delay;",
        ),
        (
            4,
            "npreader_thread/0 median",
            ": contention: npreader_thread/0 median",
        ),
        (4, "clock unit", "missing: clock"),
        (4, "solo_ms", "missing: params duration_ms; params solo_ms"),
        (
            8,
            "gave up",
            "trylock_writer: trylock_writer_thread/0 gave up",
        ),
        (8, "skipped", "missing: preader: skipped"),
        (8, "note:", "missing: readers: note"),
    ] {
        loses_a_run(
            &FORMAT_1.replace(&run(n), &without(&run(n), &[lost])),
            named,
        );
    }
    let unbound = without(&run(3), &["latency"]).replace("pin=1", "pin=0");
    assert!(faults(&unbound).contains("the off times, or the note"));
    assert!(faults(&without(FORMAT_2, &["timer on cpu 1"])).contains("contention: timer on cpu 1"));
    assert!(faults(&without(FORMAT_2, &["thread on cpu 1"])).contains("it has 24 of its 25"));
}

#[test]
fn format_1_says_what_it_cannot_tell() {
    let unbound = irq_only(&run(3)).replace("pin=1", "pin=0");
    let text = |log: &str| tables(log).join(" ");
    assert!(!text(&unbound).contains("cannot tell"));
    assert!(text(&without(&unbound, &["for cpu 1"])).contains("only 1 of 2 CPUs have off times"));
}

#[test]
fn a_cpu_that_is_offline_is_not_missing() {
    let log = run(3)
        .replace("cpu 1", "cpu 5")
        .replace("reader/1", "reader/5");
    assert_eq!(faults(&log), "");
}

#[test]
fn a_run_of_which_only_the_verdict_is_left_is_no_echo() {
    let verdict = run(1).lines().last().unwrap().to_owned();
    assert!(faults(&(run(0) + &verdict)).contains("its beginning is missing"));
}

#[test]
fn format_2_shows_a_changed_digit_and_a_lost_run() {
    for (from, to) in [("elapsed_us=", "elapsed_us=1"), ("lock=rw", "lock=psrw")] {
        assert!(faults(&FORMAT_2.replacen(from, to, 1)).contains("checksum is wrong"));
    }
    let runs = Vec::from_iter(FORMAT_2.split_inclusive("PASS\n"));
    for half in &runs[..2] {
        assert!(faults(half).contains("a run of this comparison is missing"));
    }
}

#[test]
fn format_2_needs_no_notice_and_minds_none() {
    let saved = FORMAT_2.replace("on min\n", "on min\n** 2 printk messages dropped **\n");
    assert_eq!(tables(saved), tables(FORMAT_2));
}
