// SPDX-License-Identifier: GPL-2.0

use tempfile::TempDir;

use super::*;

/// What a guest logged under counted emulation. Never change it: add a file for a new format.
const FORMAT_1: &str = include_str!("fixtures/format-1.log");
const RUNS: usize = 9;

/// A report, and the names of its charts.
fn draw(saved: impl AsRef<[u8]>) -> Result<(Report, Vec<String>)> {
    let out = TempDir::new()?;
    let mut report = Report::draw(saved.as_ref(), out.path())?;
    report.text = report.text.replace(out.path().to_str().unwrap(), "out");
    let charts = files::list(out.path(), |_| false)?;
    let names = charts.iter().map(|path| path.display().to_string());
    Ok((report, names.collect()))
}

/// The lines of the report of a faultless log, single-spaced, without those that cite the file.
fn tables(saved: impl AsRef<[u8]>) -> Vec<String> {
    let (report, _) = draw(saved).unwrap();
    report.check().unwrap();
    let lines = report.text.lines().filter(|it| !it.starts_with("Run at"));
    let squeeze = |line: &str| line.split_whitespace().collect::<Vec<_>>().join(" ");
    lines.map(squeeze).collect()
}

/// The fixture, with each message put through `form`.
fn saved_as(form: impl Fn(&str) -> String) -> String {
    let messages = FORMAT_1.lines().map(|it| it.split_once("] ").unwrap().1);
    messages.map(form).collect()
}

/// The fixture's run number `n`, from 0.
fn run(n: usize) -> String {
    let runs = FORMAT_1.split_inclusive("verdict: PASS\n");
    runs.into_iter().nth(n).unwrap().to_owned()
}

/// Requires that `saved` loses one run, for the reason `why`, and keeps the others.
#[track_caller]
fn loses_a_run(saved: &str, why: &str) {
    let log = Log::read(saved.as_bytes()).unwrap();
    assert_eq!(log.runs.len(), RUNS - 1, "{:?}", log.faults);
    assert!(log.faults[0].contains(why), "{:?}", log.faults);
}

#[test]
fn a_format_1_log_gives_its_figures() {
    let (report, charts) = draw(FORMAT_1).unwrap();
    assert_eq!(report.text.matches("Run at line").count(), RUNS);
    assert_eq!(charts, ["report-irqsoff.svg", "report-throughput.svg"]);
    let tables = tables(FORMAT_1);
    for row in [
        // The worst CPU's cycles, at 1000063 and 1000074 kHz.
        "100 18.2 102",
        "5,000 32.8 4,913",
        // (19743 + 183) / 21831 µs, and so on.
        "2 912,739 916,667",
        "4 912,982 914,464",
        // Two threads merged: the mean is weighted by their counts.
        "npreader_thread (2) lock 5,801 0.076 0.18 2.81 9.71",
        "SoftIRQ off (2) 794 0.091 1.64 12.3 18.2 at most 99.7",
        "trylock_writer_thread (1) lock 11 0.128 0.128 0.128 0.128 gave up 0",
    ] {
        assert!(tables.iter().any(|it| it == row), "{row}: {tables:#?}");
    }
}

#[test]
fn what_surrounds_a_message_makes_no_difference() {
    let wanted = tables(FORMAT_1);
    for form in [
        "{}\n",
        "[Sun Dec 20 10:00:00 2026] {}\n",
        "kern  :info  : [    5.000000] {}\n",
        "<6>[    5.000000][   T61] {}\n",
        "6,512,5000000,-;{}\n",
        "Dec 20 10:00:00 box kernel: {}\n",
        "Sun 2026-12-20 10:00:00.000000 UTC [s=1]\n    PRIORITY=6\n    MESSAGE={}\n",
        "{\"PRIORITY\":\"6\",\"MESSAGE\":\"{}\",\"_TRANSPORT\":\"kernel\"}\n",
        "{\n\t\"MESSAGE\" : \"{}\",\n}\n",
        "{}\r\n",
        "{}\r\r\n",
        "{}\n\r",
        "{}\r",
        "{}  \t\n\n",
        "{}\nusb 1-1: new device\nmy_test_psrwlock: verdict: FAIL\n",
        "[    5.000000] {}\n[    5.000000] {}\n",
        "\x1b]0;root@box\x07\x1b[?2004h# \x1b[32m[    5.0] \x1b[0m{}\x1b(B\x1b[m\r\n",
    ] {
        let saved = saved_as(|message| form.replace("{}", message));
        assert_eq!(tables(saved), wanted, "{form:?}");
    }
    let coloured = FORMAT_1.replace("test_psrwlock: ", "\x1b[33mtest_psrwlock: \x1b[0m");
    assert_eq!(tables(coloured), wanted);
    let twice = format!("{FORMAT_1}# dmesg | grep test_psrwlock: | less\n{FORMAT_1}");
    assert_eq!(tables(twice), wanted);
    let boots = FORMAT_1.replace("PASS\n", "PASS\n-- Boot 1f --\nLinux version 7.3.0\n");
    assert_eq!(tables(boots), wanted);
}

#[test]
fn nor_does_the_encoding() {
    let marked = format!(
        "\u{feff}{}",
        &FORMAT_1[FORMAT_1.find("test_psr").unwrap()..]
    );
    let utf16 = |bytes: fn(u16) -> [u8; 2]| marked.encode_utf16().flat_map(bytes).collect();
    let noisy = FORMAT_1.lines().map(str::as_bytes).collect::<Vec<_>>();
    for saved in [
        marked.clone().into_bytes(),
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
        noisy.join(&b"\ncaf\xe9\n\xff\0"[..]),
    ] {
        assert_eq!(tables(saved), tables(FORMAT_1));
    }
}

#[test]
fn a_log_without_a_run_says_so() {
    let error = |saved: &[u8]| draw(saved).err().unwrap().to_string();
    assert!(error(b"").contains("holds no run"));
    assert!(error(b"test_psrwlock: loading out-of-tree module\n").contains("holds no run"));
    assert!(error(b"\x1f\x8b\x08\0").contains("gunzip"));
    let (refused, charts) = draw("test_psrwlock: bad parameter lock=x: must be\n").unwrap();
    let error = refused.check().unwrap_err().to_string();
    assert!(error.contains("holds no run") && error.contains("lock=x"));
    assert!(charts.is_empty());
}

#[test]
fn a_run_that_is_cut_anywhere_is_left_out() {
    let (first, second) = (run(0), run(1));
    let begun = second.find("format=").unwrap() + "format=".len();
    for cut in (begun..second.len() - 1)
        .step_by(97)
        .chain([second.len() - 2])
    {
        let log = Log::read(format!("{first}{}", &second[..cut]).as_bytes()).unwrap();
        assert_eq!((log.runs.len(), log.faults.len()), (1, 1), "{cut}");
        assert!(log.faults[0].contains("cut short"), "{:?}", log.faults);
    }
    let headless = &FORMAT_1[FORMAT_1.find("clock unit").unwrap()..];
    loses_a_run(headless, "its beginning is missing");
    let crashed = FORMAT_1.replacen("test_psrwlock: verdict: PASS", "Kernel panic", 1);
    loses_a_run(&crashed, "with no verdict");
    let dropped = FORMAT_1.replacen("on min\n", "on min\n** 2 printk messages dropped **\n", 1);
    loses_a_run(&dropped, "messages were lost");
}

#[test]
fn a_lost_line_never_changes_a_charted_figure() {
    let whole = run(1);
    let figures = |saved: &str| {
        let log = Log::read(saved.as_bytes()).unwrap();
        assert_eq!(log.runs.len() + log.faults.len(), 1);
        let run = log.runs.first()?;
        let phase = run.contention().unwrap();
        let worst = phase.off_time(run::IRQ).unwrap().max;
        Some((run.params.clone(), worst, phase.acquisitions_per_second()))
    };
    let wanted = figures(&whole).unwrap();
    for line in whole.split_inclusive('\n') {
        let found = figures(&whole.replace(line, ""));
        assert!(found.is_none_or(|it| it == wanted), "{line}");
    }
}

#[test]
fn failed_newer_and_garbled_runs_are_named() {
    let failure = "contention: FAIL: 3 torn reads\ntest_psrwlock: verdict: FAIL";
    for (from, to, why) in [
        ("verdict: PASS", failure, "failed: contention: FAIL: 3 torn"),
        ("format=1", "format=2", "format 2, which is newer"),
        ("elapsed_us=", "elapsed_us=1[ 5.0] usb 1-1: ", "garbled"),
        ("hold_us=100", "hold_us=10usb", "garbled"),
        (", lock delay ", ", lock\ndelay ", "garbled"),
        (" reads=", " reads=1", "missing or garbled"),
        ("threads=", "threads=1", "missing or garbled"),
        ("reads=", "reads=99999999999999999999", "out of range"),
        ("p99] ", "p99] x", "garbled"),
        (
            ", lock delay [min,avg,max,p99] ",
            ", lock delay [min,avg,max,p99] 99999",
            "contradict",
        ),
    ] {
        loses_a_run(&FORMAT_1.replacen(from, to, 1), why);
    }
}

#[test]
fn the_halves_of_two_runs_make_no_run() {
    let (first, second) = (run(0), run(1));
    let head = &first[..first.find("total").unwrap()];
    let tail = &second[second.find("clock unit").unwrap()..];
    let log = Log::read(format!("{head}note: x\ntest_psrwlock: {tail}").as_bytes());
    assert!(log.unwrap().faults[0].contains("two runs are mixed"));

    let reversed = FORMAT_1.split_inclusive('\n').rev().collect::<String>();
    let log = Log::read(reversed.as_bytes()).unwrap();
    assert!(log.runs.is_empty() && log.faults[0].contains("reverse order"));
}

#[test]
fn unlike_runs_do_not_share_a_chart() {
    for (from, to, more) in [
        ("kernel=", "kernel=rt-", &["irqsoff-2", "throughput-2"][..]),
        (" pin=1", " pin=0", &["irqsoff-2"]),
        ("duration_ms=20", "duration_ms=21", &[]),
    ] {
        let (_, mut charts) = draw(FORMAT_1.to_owned() + &FORMAT_1.replace(from, to)).unwrap();
        charts.retain(|name| name.contains("-2"));
        let more = more.iter().map(|name| format!("report-{name}.svg"));
        assert_eq!(charts, more.collect::<Vec<_>>(), "{to}");
    }
    // The same numbers of threads, but none of them writes.
    let readers = (run(4) + &run(6)).replace(" writers=1", " writers=0");
    let readers = readers.replace("npreaders=1", "npreaders=2");
    let (_, charts) =
        draw(FORMAT_1.to_owned() + &readers.replace("npreaders=3", "npreaders=4")).unwrap();
    assert!(charts.contains(&"report-throughput-2.svg".into()));
}

#[test]
fn a_report_replaces_the_last_ones_charts_and_no_others() {
    let out = TempDir::new().unwrap();
    files::write(&out.path().join("irqsoff.svg"), "").unwrap();
    Report::draw(FORMAT_1.as_bytes(), out.path()).unwrap();
    let report = Report::draw(run(4).as_bytes(), out.path()).unwrap();
    assert!(report.text.contains("no chart. It needs"));
    let left = files::list(out.path(), |_| false).unwrap();
    assert_eq!(
        left,
        ["irqsoff.svg", "report-throughput.svg"].map(Path::new)
    );
}

#[test]
fn repeats_give_the_worst_off_time_and_the_median_throughput() {
    let repeat = |cycles: &str, us: &str| run(0).replace("18220", cycles).replace("20648", us);
    let runs = [("20000", "26900"), ("90000", "269000"), ("30000", "2690")];
    let tables = tables(runs.map(|(cycles, us)| repeat(cycles, us)).concat());
    for row in ["100 90", "2 10,000"] {
        assert!(tables.contains(&row.into()), "{row}: {tables:#?}");
    }
}

#[test]
fn a_hold_of_zero_is_drawn() {
    let (_, charts) = draw(run(0).replace("hold_us=100", "hold_us=0")).unwrap();
    assert_eq!(charts.len(), 2);
}
