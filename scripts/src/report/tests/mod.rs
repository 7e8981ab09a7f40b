// SPDX-License-Identifier: GPL-2.0

use std::io::{self, Write};

use base64::prelude::{Engine, BASE64_STANDARD};
use flate2::write::GzEncoder;
use tempfile::TempDir;

use super::*;

mod missing;
mod wrapped;

/// What a guest logged under counted emulation. Never change it: add a file for a new format.
const FORMAT_1: &str = include_str!("../fixtures/format-1.log");
const RUNS: usize = 9;
/// A comparison and one more run, on a kernel without tracing.
const FORMAT_2: &str = include_str!("../fixtures/format-2.log");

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
    without_places(&report.text)
}

fn without_places(text: &str) -> Vec<String> {
    let about_runs = |part: &&str| !part.contains("not every run") && !part.starts_with("Exact");
    let lines = text.split("\n\n").filter(about_runs).flat_map(str::lines);
    let lines = lines.filter(|it| !it.starts_with("Run at"));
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
    let names = ["irqsoff", "throughput-2", "throughput-3", "throughput"];
    assert_eq!(charts, names.map(|name| format!("report-{name}.svg")));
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
fn a_format_2_log_gives_its_figures() {
    let tables = tables(FORMAT_2);
    for row in [
        // Cycles at 1000063 kHz, and the higher of two CPUs' figures.
        "timer late (2) 809 0.294 1.79 6.14 18.4",
        "thread late (1) 202 2.5 105 18.4 9,961",
        // (12 + 3) / 40144 µs, and the same for rwlock_t.
        "2 374 360",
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
    assert!(error(b"\xfd7zXZ\0").contains("unxz"));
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
fn failed_newer_and_garbled_runs_are_named() {
    let failure = "contention: FAIL: 3 torn reads\ntest_psrwlock: verdict: FAIL";
    for (from, to, why) in [
        ("verdict: PASS", failure, "failed: contention: FAIL: 3 torn"),
        ("format=1", "format=3", "format 3, which is newer"),
        ("elapsed_us=", "elapsed_us=1[ 5.0] usb 1-1: ", "garbled"),
        ("hold_us=100", "hold_us=10usb", "garbled"),
        (", lock delay ", ", lock\nusb 1-1\ndelay ", "garbled"),
        (" reads=", " reads=1", "do not add up"),
        ("threads=", "threads=1", "do not add up"),
        ("reads=", "reads=99999999999999999999", "out of range"),
        ("at most 18220", "at most 182", "contradict"),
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
    let count = |added: &str| {
        let (_, charts) = draw(FORMAT_1.to_owned() + added).unwrap();
        ["irqsoff", "throughput"].map(|kind| charts.iter().filter(|it| it.contains(kind)).count())
    };
    for (from, to, charts) in [
        ("kernel=", "kernel=rt-", [2, 6]),
        (" pin=1", " pin=0", [2, 5]),
        ("duration_ms=20", "duration_ms=21", [1, 3]),
    ] {
        assert_eq!(count(&FORMAT_1.replace(from, to)), charts, "{to}");
    }
    // The same numbers of threads, but none of them writes.
    let readers = (run(4) + &run(6)).replace(" writers=1", " writers=0");
    let readers = readers.replacen("writer_thread/0", "npreader_thread/1", 3);
    let readers = readers.replace("writer_thread/0", "npreader_thread/3");
    let readers = readers.replace("npreaders=1", "npreaders=2");
    assert_eq!(
        count(&readers.replace("npreaders=3", "npreaders=4")),
        [1, 4]
    );
}

#[test]
fn a_load_that_is_no_part_of_a_sweep_is_charted_too() {
    let other_kernel = (run(2) + &run(3)).replace("kernel=7.3.4", "kernel=6.12.50");
    let two_kernels = tables(run(0) + &run(1) + &other_kernel);
    let six_cpus = tables(FORMAT_1.to_owned() + &run(4).replace("cpus=2", "cpus=6"));
    for (tables, row) in [
        (&two_kernels, "100 18.2 102"),
        (&two_kernels, "5,000 32.8 4,913"),
        (&six_cpus, "2 912,739"),
    ] {
        assert!(tables.contains(&row.into()), "{row}: {tables:#?}");
    }
}

#[test]
fn what_no_chart_shows_is_named() {
    let (report, _) = draw(run(0) + &run(0) + &run(8)).unwrap();
    let line = 2 * run(0).lines().count() + 1;
    let text = report.text.split_whitespace().collect::<Vec<_>>().join(" ");
    assert_eq!(text.matches(&format!("lack it: line {line}.")).count(), 2);
    assert!(text.ends_with("which do not count: 1."), "{text}");
}

fn gzip(text: &str) -> Vec<u8> {
    let mut packer = GzEncoder::new(Vec::new(), flate2::Compression::fast());
    packer.write_all(text.as_bytes()).unwrap();
    packer.finish().unwrap()
}

#[test]
fn gzip_is_read_unless_it_is_cut_short() {
    let (head, tail) = FORMAT_1.split_at(5000);
    let packed = [gzip(head), gzip(tail)].concat();
    assert_eq!(tables(&packed), tables(FORMAT_1));
    assert!(draw(&packed[..packed.len() - 100]).is_err());
}

#[test]
fn mail_is_decoded() {
    let quoted = quoted_printable::encode_to_str(FORMAT_1.replace('\n', "\r\n"));
    let base64 = |bytes: &[u8]| {
        let digits = BASE64_STANDARD.encode(bytes).into_bytes();
        String::from_utf8(digits.chunks(75).collect::<Vec<_>>().join(&b'\n')).unwrap()
    };
    let part = |encoding: &str, body: &str| {
        format!(
            "--b\nContent-Type: text/plain\ncontent-transfer-encoding: {encoding}\n\
             Content-Disposition: attachment;\n filename=log\n\n{body}\n"
        )
    };
    let greeting = part("quoted-printable", "Gr=C3=BC=C3=9Fe");
    for mail in [
        part("Quoted-Printable", &quoted),
        quoted.clone(),
        greeting.clone() + &part("7bit", FORMAT_1),
        greeting.clone() + &part("base64", &base64(FORMAT_1.as_bytes())) + "--b--\n",
        part("base64", &base64(&gzip(FORMAT_1))) + &greeting,
    ] {
        assert_eq!(tables(&mail), tables(FORMAT_1), "{mail:.300}");
    }
}

/// The fixture as pstore saves it. The first part has the last lines.
fn pstore_parts() -> Vec<String> {
    let lines: Vec<_> = FORMAT_1.lines().map(|it| format!("<6>{it}\n")).collect();
    let parts = (1..).zip(lines.rchunks(15));
    let part =
        |(number, lines): (u32, &[String])| format!("Panic#1 Part{number}\n{}", lines.concat());
    parts.map(part).collect()
}

#[test]
fn the_parts_of_pstore_are_put_in_order() {
    let mut parts = pstore_parts();
    assert_eq!(tables(parts.concat()), tables(FORMAT_1));
    let next_boot = parts.concat().replace("kernel=", "kernel=rt-");
    let log = Log::read((parts.concat() + &next_boot).as_bytes()).unwrap();
    assert_eq!((log.runs.len(), log.faults.len()), (2 * RUNS, 0));

    parts.sort();
    assert_eq!(tables(parts.concat()), tables(FORMAT_1));
    parts.retain(|part| !part.starts_with("Panic#1 Part15\n"));
    loses_a_run(&parts.concat(), "lines missing: params phases; clock");
}

fn draw_files(texts: &[String]) -> Report {
    let out = TempDir::new().unwrap();
    let inputs = texts.iter().enumerate();
    let inputs = inputs.map(|(n, text)| (format!("file{n}"), Box::new(text.as_bytes()) as _));
    let mut report = Report::draw_all(inputs.collect(), out.path()).unwrap();
    report.text = report.text.replace(out.path().to_str().unwrap(), "out");
    report
}

#[test]
fn several_files_make_one_log() {
    let lines: Vec<_> = FORMAT_1.split_inclusive('\n').collect();
    let rotated = lines.chunks(100).map(<[_]>::concat).collect();
    for files in [rotated, pstore_parts()] {
        assert_eq!(without_places(&draw_files(&files).text), tables(FORMAT_1));
    }
    let report = draw_files(&[run(1), "noise\n".into(), run(2).replace("PASS", "FAIL")]);
    assert!(report.text.contains("file1 holds no line"));
    assert!(report.faults[0].starts_with("line 1 of file2: the run failed"));
}

#[test]
fn an_absurd_line_is_refused_before_its_end() {
    let endless = b"one\r\ntwo\r\ntest_psrwlock: ".chain(io::repeat(b'x'));
    let error = Log::read_all(vec![(String::new(), Box::new(endless))]).err();
    assert!(error.unwrap().to_string().starts_with("line 3 is longer"));
    let long = format!("{}\n{FORMAT_1}", "x".repeat(500_000));
    assert_eq!(tables(long), tables(FORMAT_1));
}

#[test]
fn a_refused_log_leaves_the_last_charts() {
    let out = TempDir::new().unwrap();
    let charts = || files::list(out.path(), |_| false).unwrap();
    Report::draw(FORMAT_1.as_bytes(), out.path()).unwrap();
    let before = charts();
    let too_long = FORMAT_1.to_owned() + &"x".repeat(2 << 20);
    for saved in ["", "BZh9", &run(0).replace("PASS", "FAIL"), &too_long] {
        let report = Report::draw(saved.as_bytes(), out.path());
        assert!(report.and_then(|it| it.check()).is_err());
        assert_eq!(charts(), before, "{saved:.20}");
    }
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
