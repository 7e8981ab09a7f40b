// SPDX-License-Identifier: GPL-2.0

//! The litmus tests in `tests/litmus/`, under the kernel's own memory model.
//!
//! Each test describes an outcome that must never happen. A comment in it that names a mutant, as
//! `make mutants` would, makes a *twin* of the test. There the statement below the comment is
//! weakened as the name says, and the outcome must be possible.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{bail, ensure, Context, Result};
use psrwlock_tool::host::files;
use psrwlock_tool::kernel::source::{Series, Source};
use psrwlock_tool::toolchain::Toolchain;
use regex_lite::Regex;

use crate::testing::{Suite, Tests, Tier};

pub const SUITES: &[Suite] = &[Suite::without_kernel("litmus", Tier::Quick, run)];

/// The first Debian release that has herd7.
const RELEASE: &str = "forky";

/// Unpacks herd7 from the release `$0`, with that release's C library, and links `loader` to the
/// latter's. With package lists of its own, it leaves the toolchain a root of one release.
const FETCH: &str = r#"
mkdir -p apt/partial
awk -v release="$0" 'NR == 1 { $3 = release; print }' /etc/apt/sources.list >sources.list
apt() {
    apt-get -o Dir::Etc::SourceList="$PWD/sources.list" -o Dir::State::Lists="$PWD/apt" \
        -o Dir::Cache="$PWD/apt" -o Dir::State::status=/dev/null \
        -o Acquire::Check-Valid-Until="${lists_expire:-true}" "$@"
}
apt update --error-on=any
apt download herdtools7 libc6 libgmp10
for deb in ./*.deb; do dpkg-deb --extract "$deb" .; done
rm -r apt sources.list ./*.deb
ln -s usr/lib/*-linux-*/ld-linux*.so.* loader
ln -s "$(dirname "$(readlink loader)")" libraries
ln -s "$(dirname "$(find usr -name stdlib.cat)")" models
"#;

/// Shell code that tells [`FETCH`] whether package lists expire for the host's apt. They do unless
/// its mirror is a snapshot, in which those of a release that is still in testing last for a week.
fn host_setting() -> String {
    let mut apt = Command::new("apt-config");
    apt.args(["shell", "lists_expire", "Acquire::Check-Valid-Until/b"]);
    let code = apt.output().map(|it| it.stdout).unwrap_or_default();
    String::from_utf8_lossy(&code).into_owned()
}

/// herd7, and the kernel's `tools/memory-model`.
struct Herd {
    toolchain: Toolchain,
    dir: PathBuf,
    model: PathBuf,
}

impl Herd {
    /// Fails unless the outcome of `test` is `expected` to happen: `Never` or `Sometimes`.
    fn expect(&self, name: &str, test: &str, expected: &str) -> Result<()> {
        let ws = &self.toolchain.ws;
        let scratch = ws.cache.scratch()?;
        let file = scratch.path().join("test.litmus");
        files::write(&file, test)?;

        let mut herd = self.toolchain.command(self.dir.join("loader"));
        herd.arg("--library-path").arg(self.dir.join("libraries"));
        herd.arg(self.dir.join("usr/bin/herd7"));
        herd.arg("-set-libdir").arg(self.dir.join("models"));
        herd.args(["-conf", "linux-kernel.cfg"]).arg(file);
        let step = ws.step(&format!("litmus {name}"));
        let output = step.run(herd.current_dir(&self.model))?;

        // herd7 exits with 0 even if it cannot parse the test.
        let found = Regex::new(r"(?m)^Observation \S+ (\w+) \d+ (\d+)$")?.captures(&output);
        let fault = match found {
            None => "herd7 has given no verdict",
            Some(it) if &it[1] != expected => &format!("the verdict is not {expected}"),
            Some(it) if &it[2] == "0" => "no execution passes the filter",
            Some(_) if output.contains("\nFlag ") => "the memory model has raised a flag",
            Some(_) => return Ok(()),
        };
        step.fail(fault, &output)
    }
}

fn run(tests: &mut Tests<'_>) -> Result<()> {
    let toolchain = Toolchain::get(tests.ws)?;
    let source = Source::get(&toolchain, Series::Main)?;
    let herd = Herd {
        dir: toolchain.download("herd7", RELEASE, &(host_setting() + FETCH))?,
        model: source.dir.join("tools/memory-model"),
        toolchain,
    };
    let dir = tests.ws.checkout.join("tests/litmus");
    for file in files::list(&dir, |_| false)? {
        let name = name(&file)?;
        let test = files::read(&dir.join(&file))?;
        tests.case(name, || herd.expect(name, &test, "Never"));
        for (line, twin) in twins(&test).with_context(|| format!("in {name}"))? {
            let name = format!("{name}/weakened-at-line-{line}");
            tests.case(&name, || herd.expect(&name, &twin, "Sometimes"));
        }
    }
    Ok(())
}

fn name(file: &Path) -> Result<&str> {
    let name = file.to_str().and_then(|it| it.strip_suffix(".litmus"));
    name.with_context(|| format!("{} is no litmus test", file.display()))
}

/// The twins of `test`, each with the number of the line that names its mutant.
fn twins(test: &str) -> Result<Vec<(usize, String)>> {
    let mutant = Regex::new(r"^\s*// \S+: \w+: (?:weaken to )?(\w+): ")?;
    let lines = Vec::from_iter(test.lines());
    let mut twins = Vec::new();
    for (at, line) in lines.iter().enumerate() {
        let Some(found) = mutant.captures(line) else {
            continue;
        };
        let below = (at..lines.len()).find(|&it| !mutant.is_match(lines[it]));
        let below = below.context("a mutant has no statement")?;
        let weaker = weaken(lines[below], &found[1])?;
        let mut twin = lines.clone();
        twin[below] = &weaker;
        twins.push((at + 1, twin.join("\n") + "\n"));
    }
    ensure!(!twins.is_empty(), "it names no mutant");
    Ok(twins)
}

/// `statement`, with its atomic operation one step weaker, or without its barrier for `drop`.
fn weaken(statement: &str, ordering: &str) -> Result<String> {
    let barrier = match ordering {
        "drop" => "smp_mb();",
        // An operation that returns nothing has a barrier for its acquire, and one for its release.
        "Acquire" => "smp_mb__before_atomic();",
        _ => "smp_mb__after_atomic();",
    };
    if statement.contains(barrier) {
        return Ok(statement.replace(barrier, ""));
    }
    let call = Regex::new(r"\b(atomic_\w+?)(_acquire|_release|_relaxed|)\(")?;
    let found = call.captures(statement);
    let found = found.with_context(|| format!("no atomic operation in {statement}"))?;
    let suffix = match (&found[1], &found[2], ordering) {
        ("atomic_read", "_acquire", "Relaxed") | ("atomic_set", "_release", "Relaxed") => "",
        (_, "_acquire" | "_release", "Relaxed") => "_relaxed",
        (_, "", "Acquire") => "_acquire",
        (_, "", "Release") => "_release",
        _ => bail!("{ordering} is not one step weaker than {statement}"),
    };
    Ok(statement.replacen(&found[0], &format!("{}{suffix}(", &found[1]), 1))
}
