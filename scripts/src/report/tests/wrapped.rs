// SPDX-License-Identifier: GPL-2.0

//! A log gives the same report, whatever has carried it.

use super::*;

/// Every kind of line, in both formats.
fn log() -> String {
    run(2) + &run(8) + FORMAT_2
}

/// All that was read from `saved`, which must have no fault.
#[track_caller]
fn contents(saved: &str) -> Vec<String> {
    let log = Log::read(saved.as_bytes()).unwrap();
    assert!(log.faults.is_empty(), "{:?} in {saved:.600}", log.faults);
    let text: String = log.runs.iter().map(summary::of_run).collect();
    let kernels = log.runs.iter().map(|run| run.kernel.clone());
    kernels.chain(without_places(&text)).collect()
}

#[track_caller]
fn all_read_alike(forms: impl IntoIterator<Item = String>) {
    let wanted = contents(&log());
    for saved in forms {
        assert!(contents(&saved) == wanted, "{saved:.600}");
    }
}

/// `text` with each line put through `form`, which also gets the line's number.
fn each(text: &str, form: impl Fn(usize, &str) -> String) -> String {
    let lines = (1..).zip(text.lines());
    lines.map(|(n, line)| form(n, line) + "\n").collect()
}

/// As a terminal folds it.
fn folded(text: &str, width: usize) -> String {
    each(text, |_, line| {
        let pieces = line.as_bytes().chunks(width).map(String::from_utf8_lossy);
        Vec::from_iter(pieces).join("\n")
    })
}

/// As a mailer folds it.
fn filled(text: &str, width: usize) -> String {
    textwrap::fill(text, width)
}

fn json(text: &str) -> String {
    serde_json::to_string(text).unwrap().replace('/', r"\/")
}

fn html(text: &str) -> String {
    let text = html_escape::encode_safe(text).replace('=', "&#61;");
    text.replace(' ', "&nbsp;").replace('\n', "<br>")
}

#[test]
fn prefixes_and_suffixes() {
    let forms = [
        r#"- {"dt": "2026-12-20T10:00:00.@", "lvl": "target", "msg": "{}"}"#,
        r#"@,"{}",@"#,
        "@,{},@",
        "ts=@ msg='{}' pid=@",
        "{} pid=@",
        "| @ | `{}` |",
        "@\t{}\t@",
        "{}^M$",
        "{}#015",
        r"{}\par",
        "<e><t>@</t><m>{}</m><n>@</n></e>",
        "<tr><td>@</td><td>{}</td></tr>",
        "@\n{}",
        "6,@,5000,-;{}\n SUBSYSTEM=x",
    ];
    all_read_alike(forms.map(|form| {
        each(&log(), |n, line| {
            form.replace('@', &n.to_string()).replace("{}", line)
        })
    }));
    let android = [
        "I/test_psrwlock(    0): ",
        "I test_psrwlock  : ",
        "I/test_psrwlock ]\n",
    ];
    all_read_alike(android.map(|name| log().replace("test_psrwlock: ", name)));
}

#[test]
fn escapes() {
    let log = log();
    let escaped = |signs: &str, form: fn(u8) -> String| {
        let escape = |it: char| match signs.contains(it) {
            true => form(it as u8),
            false => it.into(),
        };
        log.chars().map(escape).collect::<String>()
    };
    all_read_alike([
        each(&log, |_, line| format!(r#"{{"MESSAGE": {}}}"#, json(line))),
        json(&log),
        json(&json(&log.replace('\n', "\r\n"))),
        html(&log),
        json(&html(&html(&log))).replace('<', r"\u003c"),
        escaped("=/", |it| format!(r"\u{it:04x}")),
        escaped(" /\n", |it| format!(r"\x{it:02x}")),
        escaped(" /:=,[]\n", |it| format!("%{it:02X}")),
        escaped("\n", |it| format!("#{it:03o}")),
        escaped("_[]", |it| format!(r"\{}", it as char)),
        escaped("0", |_| "<span class=\"n\">0</span>".into()),
        escaped("_", |_| "_\u{200b}".into()),
        escaped(" ", |_| "\u{a0}".into()),
        log.replace("test_psrwlock: ", "[33mtest_psrwlock: [0m"),
    ]);
}

#[test]
fn folds_at_any_width() {
    // Format 1 has no checksum, so only the comparison would show a number that lost its end.
    let wanted = contents(&run(2));
    for width in 20..150 {
        assert!(contents(&folded(&run(2), width)) == wanted, "{width}");
    }
    let log = log();
    all_read_alike((23..150).step_by(9).map(|width| folded(&log, width)));
    all_read_alike((50..150).step_by(11).map(|width| filled(&log, width)));
}

#[test]
fn folds_with_other_wrappers() {
    let log = log();
    let dated = each(&log, |_, line| format!("2026-12-20T10:00:00 box {line}"));
    let journal = each(&log, |n, line| format!(r#"{{"m":{},"n":{n}}}"#, json(line)));
    for width in [40, 72, 80, 100] {
        all_read_alike([
            folded(&dated, width),
            folded(&journal, width),
            each(&filled(&log, width), |_, line| format!("> > {line}")),
            each(&filled(&log, width), |_, line| format!("-{line}")),
            each(&folded(&log, width), |n, line| {
                format!("10:00:{n:04} {line}")
            }),
            filled(&log.replace('\n', "<br> "), width + 10),
            html(&each(&filled(&log, width), |_, line| format!("> {line}"))),
            folded(&log, width).replace('\n', "\r\n\r\n"),
            filled(&log.replace('\n', " "), width),
        ]);
    }
}

#[test]
fn repeats() {
    let log = log();
    let lines = Vec::from_iter(log.split_inclusive('\n'));
    let quote = each(&lines[12..16].concat(), |_, line| format!("> {line}"));
    all_read_alike([
        each(&log, |n, line| format!("{line}\n{n} box kernel: {line}")),
        lines.windows(5).map(<[_]>::concat).collect(),
        filled(&log, 72) + &html(&log),
        format!("{quote}Is that right?\n{log}{quote}"),
    ]);
}

#[test]
fn a_number_that_something_runs_into_is_not_guessed() {
    for junk in ["[ 5.0] usb 1-1: new\n", "<6>usb\n", "usb"] {
        let saved = FORMAT_1.replacen("elapsed_us=20", &format!("elapsed_us=20{junk}"), 1);
        loses_a_run(&saved, "total. The text at line 29 is cut short or garbled");
    }
    // Nor is a number in the next line taken for the rest of one that was not folded.
    all_read_alike([log().replace("elapsed_us=25156\n", "elapsed_us=25156\n7\n")]);
}
