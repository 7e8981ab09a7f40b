// SPDX-License-Identifier: GPL-2.0

//! Finds the kernel's complaints in its log.

use std::sync::LazyLock;

use regex_lite::Regex;

use crate::parse::message;

/// The first line of an oops, a warning, a lockdep report, a lockup or a stall.
static HEADLINE: LazyLock<Regex> = LazyLock::new(|| {
    let pattern = concat!(
        r"^(\[ |watchdog: |rcu: |rust_kernel: |Internal error: )?",
        r"(BUG|WARNING|INFO: (task|rcu\w*|trying|possible)|Oops|UBSAN|kernel BUG|Kernel panic",
        r"|panicked|general protection fault|Unable to handle|Out of memory)\b",
    );
    Regex::new(pattern).expect("the pattern is valid")
});

/// `WARN()` prints this, then its message, and only then its headline.
const CUT: &str = "------------[ cut here ]";

/// One complaint.
#[derive(Debug)]
pub struct Complaint {
    /// The line that says what kind it is.
    pub headline: String,
    /// All its lines, to the end of its first backtrace.
    pub text: String,
}

/// The complaints in `log`, in order.
pub fn find(log: &str) -> Vec<Complaint> {
    let mut complaints: Vec<Complaint> = Vec::new();
    let mut open = false;
    for line in log.lines().map(message) {
        let is_headline = HEADLINE.is_match(line);
        match complaints.last_mut() {
            Some(last) if open && is_headline && last.headline.starts_with(CUT) => {
                last.headline = line.into();
            }
            _ if is_headline || line.starts_with(CUT) => {
                let (headline, text) = (line.into(), String::new());
                complaints.push(Complaint { headline, text });
                open = true;
            }
            _ => {}
        }
        if let Some(last) = complaints.last_mut().filter(|_| open) {
            last.text.extend([line, "\n"]);
            open = !line.contains("</TASK>") && !line.starts_with("---[ end");
        }
    }
    complaints
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_kind_of_complaint_is_a_report() {
        for line in [
            "WARNING: possible circular locking dependency detected",
            "BUG: sleeping function called from invalid context at a.c:1",
            "[ BUG: Invalid wait context ]",
            "watchdog: BUG: soft lockup - CPU#0 stuck for 22s!",
            "INFO: task insmod:70 blocked for more than 120 seconds.",
            "INFO: trying to register non-static key.",
            "rcu: INFO: rcu_preempt self-detected stall on CPU",
            "Oops: general protection fault, probably for non-canonical address",
            "rust_kernel: panicked at a.rs:1:1:",
            "Kernel panic - not syncing: Fatal exception",
        ] {
            let complaints = find(&format!("[    1.000000] fine\n[   12.500000] {line}\n"));
            assert_eq!(complaints.len(), 1, "{line}");
            assert_eq!(complaints[0].headline, line);
        }
    }

    #[test]
    fn a_caller_id_hides_no_report() {
        assert_eq!(find("[    1.5][   T12] BUG: a\n[    C0] BUG: b\n").len(), 2);
    }

    #[test]
    fn ordinary_lines_are_not() {
        assert!(find("DEBUG: on\nmine: no WARNING: here\nBUGS fixed\n").is_empty());
    }

    #[test]
    fn a_warning_keeps_its_message_and_ends_with_its_trace() {
        let warning = format!("{CUT}---\nwhy\nWARNING: a.c:1\n </TASK>\nlater\n");
        let complaints = find(&warning.repeat(2));
        assert_eq!(complaints.len(), 2);
        assert_eq!(complaints[0].headline, "WARNING: a.c:1");
        assert!(complaints[0].text.contains("why") && !complaints[0].text.contains("later"));
    }
}
