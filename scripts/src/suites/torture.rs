// SPDX-License-Identifier: GPL-2.0

//! The short form of `make torture`.

use anyhow::Result;

use super::test_module::refuses;
use crate::commands::torture::Chamber;
use crate::kernel::flavour::DEBUG;
use crate::testing::{Suite, Tests, Tier};

pub const SUITES: &[Suite] = &[Suite::new("torture", Tier::Quick, run)];

fn run(tests: &mut Tests<'_>) -> Result<()> {
    let chamber = Chamber::build(tests.ws, &DEBUG)?;
    let mut storms = vec![(1, "full"), (2, "lazy"), (4, "full")];
    let (mut seconds, mut crowd) = (4, 500);
    if tests.tier == Tier::All {
        storms.extend([(1, "lazy"), (2, "full"), (8, "lazy")]);
        (seconds, crowd) = (20, 10_000);
    }

    tests.case("broken_locks_fail", || chamber.catches_broken_locks());
    for (cpus, model) in storms {
        tests.case(&format!("storm_on_{cpus}_cpus_preempt_{model}"), || {
            chamber.storm(cpus, model, seconds)?.verdict
        });
    }
    tests.case("per_cpu_lock_and_qrcu", || {
        chamber.scalable_storm(4, "full", seconds)?.verdict
    });
    tests.case(&format!("crowd_of_{crowd}"), || {
        chamber.crowd(crowd)?.verdict
    });
    tests.case("bad_parameters_are_refused", || {
        let others = [
            ("lock=irq:p", "lock=irq:p: must be one of"),
            ("lock=irq:irq crowd=1", "crowd=1: must be 0"),
            ("seconds=0", "seconds=0: must be at least 1"),
        ];
        let others = others.map(|(args, message)| (args.into(), message.into()));
        refuses(chamber.module(), chamber.guest("parameters"), &others)
    });
    Ok(())
}
