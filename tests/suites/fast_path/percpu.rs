// SPDX-License-Identifier: GPL-2.0

//! The read pairs of the per-CPU lock, in `tests/fast_path/percpu.c`.

use anyhow::{ensure, Context, Result};

use super::{are_noticed, Function, Instruction};
use crate::testing::Tests;

/// The functions that make up a pair: as one, and as two.
const FORMS: [&[&str]; 2] = [&["pair"], &["enter", "leave"]];

/// Each control, and what must be found wrong with it.
const CONTROLS: [(&str, &str); 3] = [
    ("locked", "is locked"),
    ("storing", "stores to a shared line"),
    ("padded", "instructions against"),
];

pub(super) fn run(tests: &mut Tests<'_>, functions: &[Function<'_>]) -> Result<()> {
    let is_ours = |it: &&Function<'_>| (it.map, it.kind) == ("pair", "ours");
    ensure!(
        functions.iter().any(|it| is_ours(&it)),
        "no per-CPU pair of ours was found"
    );
    for Function { call, .. } in functions.iter().filter(is_ours) {
        tests.case(&format!("percpu_pair_{call}"), || check(functions, call));
    }
    tests.case("percpu_bad_pairs_are_noticed", || {
        are_noticed(&CONTROLS, |name| check(functions, name))
    });
    Ok(())
}

/// The uncontended path through the functions of `form`.
fn path<'a>(
    functions: &'a [Function<'_>],
    form: &[&str],
    call: &str,
) -> Result<Vec<&'a Instruction<'a>>> {
    let mut path = Vec::new();
    for &part in form {
        let function = functions
            .iter()
            .find(|it| (it.map, it.call) == (part, call));
        let function = function.with_context(|| format!("no {part} for {call}"))?;
        path.extend(function.uncontended_path()?);
    }
    Ok(path)
}

fn check(functions: &[Function<'_>], call: &str) -> Result<()> {
    for form in FORMS {
        let (ours, peer) = (
            path(functions, form, call)?,
            path(functions, form, "rwsem")?,
        );
        for step in &ours {
            let text = step.text;
            let is_fence = step.word(0).ends_with("fence");
            ensure!(!step.is_atomic() && !is_fence, "`{text}` is locked");
            ensure!(!stores_shared(step), "`{text}` stores to a shared line");
        }
        let (ours, peer) = (ours.len(), peer.len());
        ensure!(ours <= peer, "{form:?}: {ours} instructions against {peer}");
    }
    Ok(())
}

/// Whether the destination is memory, and is neither this CPU's nor on the stack.
fn stores_shared(step: &Instruction<'_>) -> bool {
    let only_reads = ["cmp", "test", "nop"].map(|name| step.word(0).starts_with(name));
    let operands = step.word(1);
    let is_private = operands.contains("%gs:") || operands.ends_with("(%rsp)");
    operands.ends_with(')') && !only_reads.contains(&true) && !is_private
}
