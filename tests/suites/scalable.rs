// SPDX-License-Identifier: GPL-2.0

//! The per-CPU lock and QRCU on the debug kernel: unloading, and what must not compile.

use anyhow::Result;
use psrwlock_tool::guest::{Guest, Instrument::Counted};
use psrwlock_tool::kernel::flavour::DEBUG;
use psrwlock_tool::kernel::Kernel;
use psrwlock_tool::modules::external::External;
use psrwlock_tool::modules::{Modules, PSRWLOCK};

use crate::testing::compile::{self, Case};
use crate::testing::make::Expect;
use crate::testing::{Suite, Tests, Tier};

pub const SUITES: &[Suite] = &[Suite::new("scalable", Tier::Quick, run)];

const UNLOAD: &str = "tests/percpu_unload.ko";

/// With some CPU idle, callbacks take a second, while the grace periods of `rmmod` take no time.
/// That needs a guest that counts its time, since a busy host stretches `rmmod` to seconds.
const SLOW_CALLBACKS: &str = "rcupdate.rcu_expedited=1 rcutree.jiffies_till_first_fqs=1000";

/// Each reader context's flag, and the suffixes of the calls that need it.
const READERS: [(&str, &[&str]); 4] = [
    ("PSR_PTHREAD", &[""]),
    ("PSR_NPTHREAD", &["_inatomic", "_any"]),
    ("PSR_BH", &["_bh"]),
    ("PSR_IRQ", &["_irq"]),
];

fn run(tests: &mut Tests<'_>) -> Result<()> {
    let kernel = Kernel::get(tests.ws, &DEBUG)?;
    let modules = Modules::build(&kernel, &[UNLOAD])?;
    tests.case("modules_unload_with_a_callback_pending", || {
        let guest = Guest::new(&kernel, "percpu unload").cpus(4);
        let mut guest = guest.instrument(Counted).cmdline(SLOW_CALLBACKS);
        for leak in [0, 1] {
            guest = guest
                .insmod(&modules.path(PSRWLOCK), "")
                .insmod(&modules.path(UNLOAD), &format!("leak={leak}"))
                .run("rmmod percpu_unload psrwlock; sleep 3")
                .verdict(&format!("a callback is pending, leak={leak}"));
        }
        guest.boot().map(drop)
    });
    tests.case("wrong_c_does_not_build", || wrong_c(&kernel));
    tests.case("wrong_rust_does_not_build", || wrong_rust(&modules));
    Ok(())
}

fn wrong_c(kernel: &Kernel) -> Result<()> {
    let mut cases = Vec::new();
    let mut add = |code, cause: Option<&str>| cases.push(Case::new(code, cause));
    let declare =
        |name: &str, map: &str| format!("static __used DECLARE_PERCPU_PSRWLOCK({name}, {map});");
    let function = |name, body| format!("static __used void {name}(int *token) {{ {body}; }}");

    let cause = Some("invalid map: the writer of a per-CPU lock must be");
    add(declare("atomic", "PSRW_PRIO_NP, PSR_IRQ"), cause);
    let cause = Some("invalid map: the reader contexts must be");
    add(declare("unread", "PSRW_PRIO_P, 0"), cause);

    for (own, _) in READERS {
        let lock = format!("lock_{own}");
        add(declare(&lock, &format!("PSRW_PRIO_P, {own}")), None);
        for (needed, suffixes) in READERS {
            let cause = format!("call outside the map: {needed} is not among the reader");
            for suffix in suffixes {
                let calls = [
                    format!("*token = percpu_psread_lock{suffix}(&{lock})"),
                    format!("token[1] = percpu_psread_trylock{suffix}(&{lock}, token)"),
                    format!("guard(percpu_psread{suffix})(&{lock})"),
                ];
                for (at, call) in calls.into_iter().enumerate() {
                    let code = function(format!("{lock}{suffix}_{at}"), call);
                    add(code, (own != needed).then_some(&cause));
                }
            }
        }
    }
    // This would take the shared lock alone, and miss the per-CPU readers.
    let mixed = function("mixed".into(), "pswrite_lock(&lock_PSR_IRQ)".into());
    add(mixed, Some("has no member named"));

    compile::check(kernel, "percpu_psrwlock.h", "per-CPU", &cases)
}

fn wrong_rust(modules: &Modules) -> Result<()> {
    let code = "//! Misuses.\n\
        use kernel::prelude::*;\n\
        use psrwlock::{map, Context::*, PercpuPsRwLock as Lock};\n\
        #[no_mangle]\n\
        fn outside(lock: &Lock<u8, { map(Preemptible, &[Softirq]) }>) -> u8 { *lock.read_irq() }\n\
        #[no_mangle]\n\
        fn atomic() -> Result<Pin<KBox<Lock<u8, { map(Softirq, &[Softirq]) }>>>> {\n\
            KBox::pin_init(psrwlock::new_percpu_psrwlock!(0), GFP_KERNEL)\n\
        }\n";
    let sources = [("Kbuild", "obj-m := wrong.o\n"), ("wrong.rs", code)];
    let external = External::write(&modules.kernel.ws().cache, "the per-CPU misuses", &sources)?;
    let finished = external.attempt(modules, &["wrong.o"])?;
    for cause in [
        "call outside the map: its context is not among",
        "the writer of a per-CPU lock must be preemptible",
    ] {
        finished.failed_with(cause)?;
    }
    Ok(())
}
