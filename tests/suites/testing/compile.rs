// SPDX-License-Identifier: GPL-2.0

//! Compiles C against psrwlock's headers alone, to see what the compiler makes of them.

use std::process::Command;

use anyhow::Result;
use psrwlock_tool::host::step::quote;
use psrwlock_tool::kernel::Kernel;
use psrwlock_tool::modules::external::External;

/// Without tracking, an error inside a macro is reported on the line that used the macro.
const KBUILD: &str = "obj-m := cases.o
ccflags-y := -Werror -ftrack-macro-expansion=0 -fno-diagnostics-show-caret
";

/// A `make` for one `object` in `folder`, which needs psrwlock's header but not its module.
pub fn make_object(kernel: &Kernel, folder: &External, object: &str) -> Command {
    let include = kernel.ws().checkout.join("c_shim/include");
    let mut make = kernel.make_modules(folder.dir());
    make.arg(format!("KCPPFLAGS=-I{}", quote(&include.to_string_lossy())))
        .arg(object);
    make
}

/// Compiles that object, and returns what the `program`, with its options, says about it.
pub fn inspect(
    kernel: &Kernel,
    folder: &External,
    object: &str,
    program: &[&str],
) -> Result<String> {
    let step = |verb: &str| kernel.ws().step(&format!("{verb} {object}"));
    step("compile").run(&mut make_object(kernel, folder, object))?;
    let mut command = kernel.toolchain.command(program[0]);
    step(program[0]).run(command.args(&program[1..]).arg(folder.dir().join(object)))
}

/// A line of C, and the cause that its error must name if it is wrong.
#[derive(Clone)]
pub struct Case {
    code: String,
    cause: Option<String>,
}

impl Case {
    /// The line `code`, which must compile unless there is a `cause`.
    pub fn new(code: String, cause: Option<&str>) -> Self {
        let cause = cause.map(String::from);
        Self { code, cause }
    }

    /// Whether it must compile.
    pub fn is_right(&self) -> bool {
        self.cause.is_none()
    }
}

/// Compiles `cases` as one file that includes `header`, since the compiler goes on after an error.
/// Requires that the first error of each line, or its lack of one, is as it should be.
pub fn check(kernel: &Kernel, header: &str, name: &str, cases: &[Case]) -> Result<()> {
    let ws = kernel.ws();
    let code: Vec<_> = cases.iter().map(|case| &*case.code).collect();
    let source = format!("#include <linux/{header}>\n#line 1\n{}\n", code.join("\n"));
    let sources = [("Kbuild", KBUILD), ("cases.c", &source)];
    let folder = External::write(&ws.cache, name, &sources)?;
    let step = ws.step(&format!("compile the {name} maps and calls"));
    let finished = step.attempt(&mut make_object(kernel, &folder, "cases.o"))?;
    if cases.iter().all(Case::is_right) {
        return finished.check();
    }

    let errors = finished.output.lines().filter(|it| it.contains("error:"));
    let errors: Vec<_> = errors.collect();
    for (Case { code, cause }, line) in cases.iter().zip(1..) {
        let place = format!("cases.c:{line}:");
        let error = errors.iter().find(|error| error.contains(&place));
        match (cause, error) {
            (None, None) => {}
            (Some(cause), Some(error)) if error.contains(cause) => {}
            _ => {
                return step.fail(
                    &format!("`{code}` should give {cause:?}, but gave {error:?}"),
                    "",
                )
            }
        }
    }
    Ok(())
}
