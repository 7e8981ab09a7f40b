// SPDX-License-Identifier: GPL-2.0

//! The short form of `make torture`.

use anyhow::Result;
use psrwlock_tool::guest::torture::{
    catches_broken_locks, crowd, x86_storm, MAPS, SCALABLE, TORTURE,
};
use psrwlock_tool::kernel::flavour::DEBUG;
use psrwlock_tool::modules::Modules;

use crate::testing::parameters::refuses;
use crate::testing::{Suite, Tests, Tier};

pub const SUITES: &[Suite] = &[Suite::new("torture", Tier::Quick, run)];

fn run(tests: &mut Tests<'_>) -> Result<()> {
    let modules = &Modules::get(tests.ws, &DEBUG, &[TORTURE])?;
    let mut storms = vec![(1, "full"), (2, "lazy"), (4, "full")];
    let (mut seconds, mut readers) = (4, 500);
    if tests.tier == Tier::All {
        storms.extend([(1, "lazy"), (2, "full"), (8, "lazy")]);
        (seconds, readers) = (20, 10_000);
    }

    tests.case("broken_locks_fail", || catches_broken_locks(modules));
    for (cpus, model) in storms {
        tests.case(&format!("storm_on_{cpus}_cpus_preempt_{model}"), || {
            x86_storm(modules, MAPS, cpus, model, seconds)?.verdict
        });
    }
    tests.case("per_cpu_lock_and_qrcu", || {
        x86_storm(modules, SCALABLE, 4, "full", seconds)?.verdict
    });
    tests.case(&format!("crowd_of_{readers}"), || {
        crowd(modules, readers)?.verdict
    });
    tests.case("bad_parameters_are_refused", || {
        let others = [
            ("lock=irq:p", "lock=irq:p: must be one of"),
            ("lock=irq:irq crowd=1", "crowd=1: must be 0"),
            ("seconds=0", "seconds=0: must be at least 1"),
        ];
        refuses(modules, TORTURE, &others)
    });
    Ok(())
}
