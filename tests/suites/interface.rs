// SPDX-License-Identifier: GPL-2.0

//! What the compilers make of the interfaces: `tests/interface/`.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{ensure, Context, Result};
use psrwlock_tool::host::files;
use psrwlock_tool::host::workspace::Workspace;
use psrwlock_tool::kernel::flavour::{DEBUG, PLAIN};
use psrwlock_tool::kernel::Kernel;
use psrwlock_tool::modules::external::External;
use psrwlock_tool::modules::Modules;

use crate::testing::compile::{self, inspect, make_object, Case};
use crate::testing::{Suite, Tests, Tier};

pub const SUITES: &[Suite] = &[Suite::new("interface", Tier::Quick, run)];

/// The reader context that some guard classes need, and those classes.
const READ_CLASSES: [(&str, &str); 4] = [
    ("PSR_PTHREAD", "psread psread_try psread_intr psread_kill"),
    (
        "PSR_NPTHREAD",
        "psread_inatomic psread_inatomic_try psread_any psread_any_try",
    ),
    ("PSR_BH", "psread_bh psread_bh_try"),
    ("PSR_IRQ", "psread_irq psread_irq_try"),
];

/// The newest clang that the toolchain's release has.
const CLANG: &str = "22";

/// Unpacks that clang. Installed, its libclang would take the place of the one that bindgen uses.
const FETCH_CLANG: &str = r#"
apt-get download "clang-$0" "libclang-cpp$0" "libllvm$0"
for deb in ./*.deb; do dpkg-deb --extract "$deb" .; done
rm ./*.deb
"#;

fn run(tests: &mut Tests<'_>) -> Result<()> {
    let ws = tests.ws;
    let kernel = Kernel::get(ws, &DEBUG)?;
    tests.case("wrong_rust_does_not_build", || {
        let modules = Modules::build(&kernel, &[])?;
        let folder = External::of_checkout(ws, "tests/interface/refused")?;
        let finished = folder.attempt(&modules, &["-k", "-O", "modules"])?;
        let surprise = surprise(folder.dir(), &finished.output, "\nerror")?;
        surprise.map_or(Ok(()), |it| finished.step.fail(&it, ""))
    });
    tests.case("guards_outside_a_map_do_not_build", || {
        wrong_guards(&kernel)
    });
    tests.case("guards_cost_what_the_calls_cost", || inlining(ws));
    tests.slow_case("context_analysis", || analysis(&kernel));
    Ok(())
}

/// Compares `output`, whose diagnostics begin at each `start`, with the marks in `dir`'s sources.
///
/// A line with a tilde comment must be named by a diagnostic that holds the comment's text, and any
/// other line by none.
fn surprise(dir: &Path, output: &str, start: &str) -> Result<Option<String>> {
    let mut marks = 0;
    for file in files::list(dir, |path| !files::has_extension(path, &["c", "rs"]))? {
        let source = files::read(&dir.join(&file))?;
        for (line, number) in source.lines().zip(1..) {
            let place = match source.contains("struct Line<") {
                true => format!("Line<{number}>"),
                false => format!("{}:{number}:", file.display()),
            };
            let mut drawn = output.split(start).filter(|it| it.contains(&place));
            let mark = line.split_once("//~ ").or(line.split_once("/*~ "));
            let wanted = mark.map(|(_, text)| text.trim_end_matches(" */"));
            let as_marked = match wanted {
                Some(text) => drawn.any(|it| it.contains(text)),
                // rustc also points to declarations, to explain an error elsewhere.
                None => drawn.all(|it| !it.lines().take(2).any(|it| it.contains(&place))),
            };
            if !as_marked {
                return Ok(Some(format!("{place} should draw {wanted:?}")));
            }
            marks += usize::from(wanted.is_some());
        }
    }
    Ok((marks == 0).then(|| "no line is marked".into()))
}

fn wrong_guards(kernel: &Kernel) -> Result<()> {
    let mut cases = Vec::new();
    let mut add = |map: &str, classes: &str, cause: Option<&str>| {
        let cause = cause.map(|it| format!("psrwlock: call outside the map: {it}"));
        for class in classes.split(' ') {
            let body = format!("psrwlock_t({map}) *lock = any; guard({class})(lock);");
            let code = format!(
                "static __used void f{}(void *any) {{ {body} }}",
                cases.len()
            );
            cases.push(Case::new(code, cause.as_deref()));
        }
    };
    for (needed, classes) in READ_CLASSES {
        let cause = format!("{needed} is not among the reader contexts");
        let all_others = format!("PSRW_PRIO_P, PSR_ALL ^ {needed}");
        add(&format!("PSRW_PRIO_P, {needed}"), classes, None);
        add(&all_others, classes, Some(&cause));
    }
    let (atomic, cause) = ("PSRW_PRIO_NP, PSR_IRQ", "a signal can end only");
    add(atomic, "pswrite pswrite_try", None);
    add(atomic, "pswrite_intr pswrite_kill", Some(cause));
    compile::check(kernel, "psrwlock.h", "guarded", &cases)
}

fn inlining(ws: &Workspace) -> Result<()> {
    let kernel = Kernel::prepared(ws, &PLAIN)?;
    let folder = External::of_checkout(ws, "tests/interface/inlining")?;
    let objdump = ["objdump", "-d", "--no-show-raw-insn", "--no-addresses"];
    let listing = inspect(&kernel, &folder, "inlining.o", &objdump)?;

    // The compiler may choose other registers and stack frames, and order the blocks differently.
    let layout = ["j", "mov", "nop", "xor", "push", "pop", "ret", "data", "cs"];
    let mut functions = BTreeMap::new();
    for (name, code) in listing.split("\n\n").filter_map(|it| it.split_once(">:\n")) {
        let work = code.lines().filter(|it| !it.ends_with(",%rsp"));
        let work = work.filter_map(|it| it.split_whitespace().next());
        let work = work.filter(|it| !layout.iter().any(|kind| it.starts_with(kind)));
        let mut work: Vec<_> = work.collect();
        work.sort_unstable();
        functions.insert(name.trim_start_matches('<'), work);
    }

    let header = files::read(&ws.checkout.join("c_shim/include/linux/psrwlock/guards.h"))?;
    let classes = header.split("#define class_").skip(1);
    let classes: Vec<_> = classes
        .filter_map(|it| it.split("_constructor").next())
        .collect();
    for class in &classes {
        let work = |way| {
            let name = format!("{way}_{class}");
            functions.get(&*name).with_context(|| format!("no {name}"))
        };
        let (guard, calls) = (work("guard")?, work("calls")?);
        ensure!(
            guard == calls && guard.contains(&"lock"),
            "{class} is {guard:?}, its calls {calls:?}"
        );
    }
    let names = functions.keys();
    ensure!(
        names.len() == 2 * classes.len(),
        "not all inline: {names:?}"
    );
    Ok(())
}

fn analysis(kernel: &Kernel) -> Result<()> {
    let ws = kernel.ws();
    let usr = kernel
        .toolchain
        .download("clang", CLANG, FETCH_CLANG)?
        .join("usr");
    let usr = usr.display();

    let folder = External::of_checkout(ws, "tests/interface/analysis")?;
    let mut make = make_object(kernel, &folder, "analysis.o");
    make.arg(format!(
        "CLANG=LD_LIBRARY_PATH={usr}/lib/x86_64-linux-gnu {usr}/lib/llvm-{CLANG}/bin/clang"
    ));
    let step = ws.step("analyse contexts");
    let output = step.run(make.arg("--silent"))?;
    let warnings = output.lines().filter(|it| it.contains("warning:"));
    let warnings = warnings.collect::<Vec<_>>().join("\n");
    if warnings.contains("psrwlock_") {
        return step.fail("the headers draw a warning", &warnings);
    }
    surprise(folder.dir(), &warnings, "\n")?.map_or(Ok(()), |it| step.fail(&it, &warnings))
}
