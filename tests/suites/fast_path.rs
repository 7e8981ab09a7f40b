// SPDX-License-Identifier: GPL-2.0

//! Reads the x86-64 code of every fast path, as built for a kernel without debugging options.
//!
//! `tests/fast_path/fast_path.c` has the functions. The uncontended path through one is the path
//! that the compiler laid out as likely: it falls through every conditional branch.

mod percpu;

use anyhow::{anyhow, bail, ensure, Context, Result};
use psrwlock_tool::kernel::flavour::PLAIN;
use psrwlock_tool::kernel::Kernel;
use psrwlock_tool::modules::external::External;

use crate::testing::compile::inspect;
use crate::testing::{Suite, Tests, Tier};

pub const SUITES: &[Suite] = &[Suite::new("fast_path", Tier::Quick, run)];

/// The two forms of `local_bh_enable()`, which a writer that masked softirqs cannot do without.
const BH_ENABLE: [&str; 2] = ["__local_bh_enable_ip", "__psrw_bh_enable_later"];

/// All that the object may refer to, on any path: the slow paths, and the kernel's masking.
const SYMBOLS: &[&str] = &[
    "__psread_lock_slow",
    "__psread_unlock_slow",
    "__psread_unlock_noted",
    "__psrw_notes",
    "__pswrite_lock_slow",
    "__pswrite_unlock_slow",
    "__SCT__preempt_schedule",
    "__SCK__preempt_schedule",
    "__preempt_count",
    "const_current_task",
    BH_ENABLE[0],
    BH_ENABLE[1],
    // For a control.
    "schedule",
];

/// Each control, and what must be found wrong with it.
const CONTROLS: [(&str, &str); 5] = [
    ("no_atomic", "0 atomic"),
    ("two_atomics", "2 atomic"),
    ("with_swap", "2 atomic"),
    ("wide_atomic", "not 32 bits"),
    ("out_of_line", "leaves the function"),
];

struct Instruction<'a> {
    address: u64,
    text: &'a str,
    /// The symbol of its relocation.
    symbol: Option<&'a str>,
}

struct Function<'a> {
    map: &'a str,
    kind: &'a str,
    call: &'a str,
    code: Vec<Instruction<'a>>,
}

fn run(tests: &mut Tests<'_>) -> Result<()> {
    let ws = tests.ws;
    let kernel = Kernel::prepared(ws, &PLAIN)?;
    let probes = External::of_checkout(ws, "tests/fast_path")?;
    let read = |object, program: &[&str]| inspect(&kernel, &probes, object, program);
    let disassemble = |object| read(object, &["objdump", "-dr", "--no-show-raw-insn"]);
    let listing = disassemble("fast_path.o")?;
    let functions = parse(&listing);

    let mut calls: Vec<_> = functions.iter().filter(|it| it.kind != "control").collect();
    ensure!(!calls.is_empty(), "no fast path was found");
    calls.sort_by_key(|function| function.call);
    for same in calls.chunk_by(|a, b| a.call == b.call) {
        tests.case(same[0].call, || same.iter().try_for_each(|it| it.check()));
    }
    tests.case("debugging_leaves_nothing_behind", || {
        let undefined = read("fast_path.o", &["nm", "--undefined-only", "--just-symbols"])?;
        let strays = undefined.lines().filter(|it| !SYMBOLS.contains(it));
        let strays: Vec<_> = strays.collect();
        ensure!(strays.is_empty(), "the fast paths refer to {strays:?}");
        Ok(())
    });
    tests.case("bad_paths_are_noticed", || {
        are_noticed(&CONTROLS, |name| {
            let control = functions.iter().find(|it| it.call == name);
            control.with_context(|| format!("no {name}"))?.check()
        })
    });

    percpu::run(tests, &parse(&disassemble("percpu.o")?))
}

/// Requires that `check` finds the fault of each of the `controls`.
fn are_noticed(controls: &[(&str, &str)], check: impl Fn(&str) -> Result<()>) -> Result<()> {
    for (name, fault) in controls {
        let verdict = check(name).map_or_else(|error| format!("{error:#}"), |()| "passed".into());
        ensure!(verdict.contains(fault), "{name}: {verdict}");
    }
    Ok(())
}

/// The probes in the output of `objdump -dr`, without their cold parts.
fn parse(listing: &str) -> Vec<Function<'_>> {
    fn function(block: &str) -> Option<Function<'_>> {
        let (head, body) = block.split_once(">:\n")?;
        let name = head.rsplit_once('<')?.1;
        let [map, kind, call] = name.split("__").collect::<Vec<_>>().try_into().ok()?;
        let mut code: Vec<Instruction<'_>> = Vec::new();
        for (address, text) in body.lines().filter_map(|it| it.trim().split_once(':')) {
            match text.trim().strip_prefix("R_X86_64_") {
                Some(relocation) => {
                    code.last_mut()?.symbol = relocation.split(['\t', '+', '-']).nth(1);
                }
                None => code.push(Instruction {
                    address: u64::from_str_radix(address, 16).ok()?,
                    text: text.trim(),
                    symbol: None,
                }),
            }
        }
        (!call.ends_with(".cold")).then_some(Function {
            map,
            kind,
            call,
            code,
        })
    }
    listing.split("\n\n").filter_map(function).collect()
}

impl Instruction<'_> {
    fn word(&self, n: usize) -> &str {
        self.text.split_whitespace().nth(n).unwrap_or_default()
    }

    /// An exchange with memory is locked without saying so.
    fn is_atomic(&self) -> bool {
        self.word(0) == "lock" || (self.word(0) == "xchg" && self.text.contains('('))
    }

    /// The width shows in the register operand, or else in a suffix.
    fn is_32_bits(&self) -> bool {
        match self.word(2).split(',').next().unwrap_or_default() {
            register if register.starts_with("%e") => true,
            register if register.starts_with("%r") => register.ends_with('d'),
            _ => self.word(1).ends_with('l'),
        }
    }

    /// The lock word is first in the lock, so the operand has no offset.
    fn clears_the_writer_byte(&self) -> bool {
        self.word(0) == "movb" && self.word(1).starts_with("$0x0,(%r")
    }
}

impl Function<'_> {
    fn uncontended_path(&self) -> Result<Vec<&Instruction<'_>>> {
        let (mut path, mut next) = (Vec::new(), 0);
        while path.len() <= self.code.len() {
            let step = self.code.get(next).context("it runs off its end")?;
            path.push(step);
            next += 1;
            match (step.word(0), step.symbol) {
                ("ret", _) => return Ok(path),
                ("call", Some(callee))
                    if self.enables_softirqs() && BH_ENABLE.contains(&callee) => {}
                // Patched to one instruction on a preemptible kernel.
                ("call", Some("__SCT__might_resched")) if self.kind == "peer" => {}
                ("call", _) | ("jmp", Some(_)) => {
                    bail!("it leaves the function for {:?}", step.symbol)
                }
                ("jmp", None) => {
                    let target = u64::from_str_radix(step.word(1), 16)?;
                    let index = self.code.iter().position(|it| it.address == target);
                    next = index.context("it leaves the function")?;
                }
                _ => {}
            }
        }
        bail!("it loops")
    }

    fn enables_softirqs(&self) -> bool {
        self.call == "pswrite_unlock" && self.map.ends_with("_to_bh")
    }

    fn check_path(&self) -> Result<()> {
        let path = self.uncontended_path()?;
        let atomics: Vec<_> = path.iter().filter(|it| it.is_atomic()).collect();
        let stores = path.iter().filter(|it| it.clears_the_writer_byte()).count();
        let wanted = if self.kind == "store" { (0, 1) } else { (1, 0) };
        ensure!(
            (atomics.len(), stores) == wanted,
            "it has {} atomic operations and {stores} releasing stores",
            atomics.len()
        );
        ensure!(
            atomics.iter().all(|it| it.is_32_bits()),
            "its atomic operation is not 32 bits wide"
        );
        ensure!(
            !path.iter().any(|it| it.word(0).ends_with("fence")),
            "it has a fence"
        );
        Ok(())
    }

    fn check(&self) -> Result<()> {
        self.check_path().map_err(|error| {
            let line = |it: &Instruction<'_>| {
                let symbol = it.symbol.unwrap_or_default();
                format!("\n  {:x}: {} {symbol}", it.address, it.text)
            };
            let code: String = self.code.iter().map(line).collect();
            anyhow!("on the map {}, {error}:{code}", self.map)
        })
    }
}
