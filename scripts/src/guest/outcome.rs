// SPDX-License-Identifier: GPL-2.0

//! What a guest left behind, and what was wrong with it.

use super::complaint::{self, Complaint};
use crate::host::step::OUT_OF_TIME;
use crate::parse;

/// The lines with which `init.sh` divides its output.
const DMESG_MARK: &str = "\n@guest dmesg\n";
const EXIT_MARK: &str = "@guest exit ";

/// What a guest must show to pass, beyond finishing cleanly.
#[derive(Default)]
pub(super) struct Expected {
    pub(super) reports: Vec<String>,
    pub(super) verdicts: Vec<String>,
}

/// The result of running a guest.
pub struct Outcome {
    /// What the script printed.
    pub output: String,
    /// The kernel's log since the boot, with timestamps. If the guest died, what reached the console.
    pub dmesg: String,
    /// The kernel's complaints, expected or not.
    pub complaints: Vec<Complaint>,
    /// If it hung, where its CPUs and its blocked tasks were. Only an x86 guest can tell.
    pub backtraces: String,
    /// Why the guest failed. Empty if it passed.
    pub faults: Vec<String>,
}

impl Outcome {
    /// Judges a guest by its `console`, its output `port`, and whether it `hung`.
    pub(super) fn judge(console: &str, port: &str, hung: bool, expected: &Expected) -> Self {
        let (console, port) = (console.replace('\r', ""), port.replace('\r', ""));
        let (console, last_words) = console.split_once(OUT_OF_TIME).unwrap_or((&console, ""));
        let (output, rest) = port.rsplit_once(DMESG_MARK).unwrap_or((&port, ""));
        let ending = rest.rsplit_once(EXIT_MARK);
        let dmesg = ending.map_or(after_boot(console), |(dmesg, _)| dmesg);

        // Only the console has the boot and the shutdown, but a script may silence it.
        let mut complaints = complaint::find(dmesg);
        let mut on_console = complaint::find(console);
        on_console.retain(|it| complaints.iter().all(|seen| seen.headline != it.headline));
        complaints.append(&mut on_console);

        let mut faults = Vec::new();
        for complaint in &complaints {
            if !expected
                .reports
                .iter()
                .any(|it| complaint.text.contains(it))
            {
                faults.push(format!("the kernel reported \"{}\"", complaint.headline));
            }
        }
        match ending.map(|(_, status)| status.trim()) {
            _ if hung => faults.push("it hung until its time limit".into()),
            Some("0") => {}
            Some(status) => faults.push(format!("its script exited with status {status}")),
            None => faults.push("it stopped before its script ended".into()),
        }
        for wanted in &expected.reports {
            if !complaints
                .iter()
                .any(|complaint| complaint.text.contains(wanted))
            {
                faults.push(format!("the report \"{wanted}\" is missing"));
            }
        }
        for verdict in &expected.verdicts {
            if ![console, dmesg, output]
                .iter()
                .any(|it| it.contains(verdict))
            {
                faults.push(format!("the verdict \"{verdict}\" is missing"));
            }
        }
        Self {
            output: output.to_owned(),
            dmesg: dmesg.to_owned(),
            complaints,
            backtraces: backtraces(last_words).to_owned(),
            faults,
        }
    }

    /// The kernel's log without timestamps.
    pub fn messages(&self) -> impl Iterator<Item = &str> {
        self.dmesg.lines().map(parse::message)
    }

    /// What the script printed after [`Guest::section`](super::Guest::section) `name`.
    pub fn section(&self, name: &str) -> Option<&str> {
        let (_, rest) = self.output.split_once(&format!("@section {name}\n"))?;
        rest.split("@section ").next()
    }
}

/// What the console shows after the panic that was forced on a hung guest, which is no news.
fn backtraces(last_words: &str) -> &str {
    let after_panic = || last_words.split_once("Kernel panic")?.1.split_once('\n');
    after_panic().map_or("", |(_, rest)| rest)
}

/// What the console shows once the first process has started, or all of it if none did.
fn after_boot(console: &str) -> &str {
    let parts = console.split_once("Run /init as init process\n");
    parts.map_or(console, |(_, after)| after)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn faults(console: &str, dmesg: &str, status: u8, expected: &Expected) -> String {
        let port = format!("out\r\n{DMESG_MARK}{dmesg}{EXIT_MARK}{status}\r\n");
        Outcome::judge(console, &port, false, expected)
            .faults
            .join("; ")
    }

    #[test]
    fn only_a_clean_ending_passes() {
        let nothing = Expected::default();
        assert_eq!(faults("", "fine\n", 0, &nothing), "");
        assert!(faults("", "", 3, &nothing).contains("status 3"));
        assert!(Outcome::judge("", "out", false, &nothing).faults[0].contains("stopped"));
        assert!(Outcome::judge("", "out", true, &nothing).faults[0].contains("hung"));
    }

    #[test]
    fn a_report_fails_wherever_it_shows() {
        let nothing = Expected::default();
        assert!(faults("BUG: a\n", "", 0, &nothing).contains("BUG: a"));
        assert!(faults("", "BUG: a\n", 0, &nothing).contains("BUG: a"));
    }

    #[test]
    fn an_expected_report_must_come_and_excuses_no_other() {
        let expected = Expected {
            reports: vec!["mine".into()],
            ..Expected::default()
        };
        assert_eq!(faults("", "BUG: mine\n", 0, &expected), "");
        assert!(faults("", "mine\n", 0, &expected).contains("missing"));
        assert!(faults("", "BUG: mine\nBUG: b\n", 0, &expected).contains("BUG: b"));
    }
}
