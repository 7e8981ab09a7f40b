// SPDX-License-Identifier: GPL-2.0

//! The manual and the Rust reference build without warnings, and their examples compile.

use std::path::Path;

use anyhow::{ensure, Result};
use psrwlock_tool::commands::docs;
use psrwlock_tool::host::files;
use psrwlock_tool::host::workspace::Workspace;
use psrwlock_tool::kernel::flavour::DEBUG;
use psrwlock_tool::modules::external::External;
use psrwlock_tool::modules::Modules;

use crate::testing::{Suite, Tests, Tier};

pub const SUITES: &[Suite] = &[Suite::new("docs", Tier::All, run)];

fn run(tests: &mut Tests<'_>) -> Result<()> {
    let ws = tests.ws;
    tests.case("manual", || {
        mentions(&docs::manual(ws)?.join("c-api.html"), "c.psread_lock_irq")
    });
    tests.case("rustdoc", || {
        let page = docs::rustdoc(ws)?.join("struct.PsRwLock.html");
        mentions(&page, "method.read_irq")
    });
    tests.case("examples_compile", || compile_examples(ws));
    Ok(())
}

fn mentions(page: &Path, anchor: &str) -> Result<()> {
    let found = files::read(page)?.contains(anchor);
    ensure!(found, "{} lacks {anchor}", page.display());
    Ok(())
}

/// Compiles the crate's examples, and the code blocks of the two reference pages.
fn compile_examples(ws: &Workspace) -> Result<()> {
    let page = |name: &str| files::read(&ws.checkout.join("Documentation").join(name));
    let c = code_blocks(&page("c-api.rst")?, "c").concat();
    let mut rust = vec![code_blocks(&page("rust-api.rst")?, "rust").concat()];
    let dir = ws.checkout.join("rust");
    for file in files::list(&dir, |_| false)? {
        if files::has_extension(&file, &["rs"]) {
            rust.extend(doc_examples(&files::read(&dir.join(file))?));
        }
    }
    ensure!(
        !c.is_empty() && !rust[0].is_empty() && rust.len() > 1,
        "some examples were not found"
    );

    let modules = rust.iter().zip(0..);
    let modules = modules.map(|(code, number)| format!("mod example_{number} {{\n{code}}}\n"));
    let rust = format!("//! Examples.\n{}", modules.collect::<Vec<_>>().concat());
    // A call outside the map is found only in code that is generated, used or not.
    let kbuild = "obj-m := in_c.o in_rust.o\n\
                  ccflags-y := -Werror -Wno-unused-function\n\
                  rustflags-y := -Dwarnings -Adead_code -Clink-dead-code\n";
    let sources = [("Kbuild", kbuild), ("in_c.c", &c), ("in_rust.rs", &rust)];
    let folder = External::write(&ws.cache, "the code blocks", &sources)?;

    let psrwlock = Modules::get(ws, &DEBUG, &[])?;
    let args = ["-k", "in_c.o", "in_rust.o"];
    folder.make(&psrwlock, &args).map(drop)
}

/// The `code-block` directives of a reST `page` that are in `language`.
fn code_blocks(page: &str, language: &str) -> Vec<String> {
    let directive = format!(".. code-block:: {language}\n");
    let block = |rest: &str| {
        let lines = rest.split_inclusive('\n');
        lines
            .take_while(|it| it.starts_with(char::is_whitespace))
            .collect()
    };
    page.split(&directive).skip(1).map(block).collect()
}

/// The fenced code in the doc comments of a Rust `source`.
fn doc_examples(source: &str) -> Vec<String> {
    let lines = source.split_inclusive('\n').map(str::trim_start);
    let docs = lines.filter_map(|it| it.strip_prefix("///").or(it.strip_prefix("//!")));
    let docs: String = docs.collect();
    let fenced = docs.split("```").skip(1).step_by(2);
    fenced
        .filter_map(|it| it.strip_prefix('\n'))
        .map(String::from)
        .collect()
}
