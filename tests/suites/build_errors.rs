// SPDX-License-Identifier: GPL-2.0

//! Every invalid map, and every call outside a map, is a build error that names its cause.
//!
//! One file holds all the wrong cases, and another all the right ones. The rules here are written
//! from the manual, not the header.

use std::collections::BTreeSet;

use anyhow::{ensure, Result};
use psrwlock_tool::host::files;
use psrwlock_tool::kernel::flavour::DEBUG;
use psrwlock_tool::kernel::Kernel;
use regex_lite::Regex;

use crate::testing::compile::{self, Case};
use crate::testing::{Suite, Tests, Tier};

pub const SUITES: &[Suite] = &[Suite::new("build_errors", Tier::Quick, run)];

const WRITERS: [&str; 4] = ["P", "NP", "BH", "IRQ"];
const READERS: [&str; 4] = ["PSR_PTHREAD", "PSR_NPTHREAD", "PSR_BH", "PSR_IRQ"];

/// What a call asks of the map.
#[derive(Clone, Copy)]
enum Needs {
    Nothing,
    Reader(usize),
    PreemptibleWriter,
    WriterAmongReaders,
}

const CALLS: [(Needs, &str); 7] = [
    (
        Needs::Nothing,
        "psread_unlock pswrite_lock pswrite_lock_nested pswrite_trylock pswrite_unlock \
         pswrite_lock_nest_lock",
    ),
    (
        Needs::Reader(0),
        "psread_lock psread_lock_nested psread_trylock psread_lock_interruptible \
         psread_lock_killable psread_lock_killable_nested psread_lock_freezable \
         psread_lock_non_owner psread_trylock_non_owner psread_unlock_non_owner",
    ),
    (
        Needs::Reader(1),
        "psread_lock_inatomic psread_lock_inatomic_nested psread_trylock_inatomic psread_lock_any \
         psread_lock_any_nested psread_trylock_any psread_unlock_any pswrite_downgrade_any",
    ),
    (
        Needs::Reader(2),
        "psread_lock_bh psread_lock_bh_nested psread_trylock_bh",
    ),
    (
        Needs::Reader(3),
        "psread_lock_irq psread_lock_irq_nested psread_trylock_irq",
    ),
    (
        Needs::PreemptibleWriter,
        "pswrite_lock_interruptible pswrite_lock_killable pswrite_lock_killable_nested",
    ),
    (Needs::WriterAmongReaders, "pswrite_downgrade"),
];

fn run(tests: &mut Tests<'_>) -> Result<()> {
    let kernel = Kernel::get(tests.ws, &DEBUG)?;
    let (maps, calls) = cases();

    tests.case("every_call_of_the_header_is_covered", || {
        let header = kernel.ws().checkout.join("c_shim/include/linux/psrwlock.h");
        let header = files::read(&header)?;
        let defined = Regex::new(r"#define (ps(?:read|write)_\w+)\(")?;
        let defined = defined.captures_iter(&header).map(|it| it[1].to_owned());
        let defined: BTreeSet<_> = defined.collect();
        let known = CALLS.iter().flat_map(|calls| calls.1.split(' '));
        let known: BTreeSet<_> = known.map(String::from).collect();
        let odd: Vec<_> = defined.symmetric_difference(&known).collect();
        ensure!(odd.is_empty(), "CALLS and the header differ in {odd:?}");
        Ok(())
    });

    let (valid_maps, invalid_maps): (Vec<_>, _) = maps.into_iter().partition(Case::is_right);
    let (right_calls, wrong_calls): (Vec<_>, _) = calls.into_iter().partition(Case::is_right);
    tests.case("all_26_maps_build_with_every_call_they_allow", || {
        ensure!(valid_maps.len() == 26, "{} valid maps", valid_maps.len());
        let cases = [&valid_maps[..], &right_calls].concat();
        compile::check(&kernel, "psrwlock.h", "right", &cases)
    });
    tests.case("invalid_maps_and_calls_outside_a_map_do_not", || {
        let cases = [valid_maps, invalid_maps, wrong_calls].concat();
        compile::check(&kernel, "psrwlock.h", "wrong", &cases)
    });
    Ok(())
}

/// A lock for every map, valid or not, and every call on every valid one.
fn cases() -> (Vec<Case>, Vec<Case>) {
    let (mut maps, mut calls) = (Vec::new(), Vec::new());
    let mut define = |name: &str, wctx: &str, rctx: &str, cause: Option<&str>| {
        let code = format!("DEFINE_PSRWLOCK({name}, {wctx}, {rctx});");
        let cause = cause.map(|cause| format!("psrwlock: invalid map: {cause}"));
        maps.push(Case::new(code, cause.as_deref()));
    };

    let no_writer = Some("the writer context must be");
    let no_readers = Some("the reader contexts must be");
    define("too_high", "4", "PSR_IRQ", no_writer);
    define("negative", "-1", "PSR_IRQ", no_writer);
    define("swapped", "PSR_IRQ", "PSRW_PRIO_IRQ", no_writer);
    define("stray_bit", "PSRW_PRIO_P", "PSR_IRQ | 16", no_readers);

    for (writer, wctx) in WRITERS.iter().enumerate() {
        for readers in 0..16_usize {
            let reads = |context: usize| readers >> context & 1 == 1;
            let flags = (0..4).filter(|it| reads(*it)).map(|it| READERS[it]);
            let rctx = flags.fold("0".to_owned(), |all, flag| all + " | " + flag);
            let cause = match readers {
                0 => no_readers,
                _ if (0..writer).any(reads) => Some("a reader context is below the writer"),
                _ => None,
            };
            let lock = format!("lock_{wctx}_{readers}");
            define(&lock, &format!("PSRW_PRIO_{wctx}"), &rctx, cause);
            if cause.is_none() {
                calls.extend(calls_on(&lock, writer, reads));
            }
        }
    }
    (maps, calls)
}

fn calls_on(lock: &str, writer: usize, reads: impl Fn(usize) -> bool) -> Vec<Case> {
    let mut cases = Vec::new();
    for (needs, calls) in CALLS {
        let cause = match needs {
            Needs::Reader(context) if !reads(context) => {
                Some(format!("{} is not among the reader", READERS[context]))
            }
            Needs::PreemptibleWriter if writer != 0 => Some("a signal can end only".into()),
            Needs::WriterAmongReaders if !reads(writer) => {
                Some("the writer context is not among".into())
            }
            _ => None,
        };
        let cause = cause.map(|cause| format!("psrwlock: call outside the map: {cause}"));
        for call in calls.split(' ') {
            let more = match call {
                "pswrite_lock_nest_lock" => format!(", &{lock}"),
                _ if call.ends_with("_nested") => ", 1".into(),
                _ => String::new(),
            };
            let has_result =
                call.contains("try") || call.contains("kill") || call.contains("interr");
            let keep = if has_result { "*result = " } else { "" };
            let body = format!("{keep}{call}(&{lock}{more});");
            let code = format!("static __used void {lock}_{call}(int *result) {{ {body} }}");
            cases.push(Case::new(code, cause.as_deref()));
        }
    }
    cases
}
