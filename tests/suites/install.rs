// SPDX-License-Identifier: GPL-2.0

//! Each way to install psrwlock, ending in `modprobe` in a guest, and the examples.
//!
//! The toolchain has no cargo, so this also shows that none of the ways needs it.

use std::path::Path;

use anyhow::{ensure, Result};
use psrwlock_tool::guest::Guest;
use psrwlock_tool::host::files;
use psrwlock_tool::host::sync::sync;
use psrwlock_tool::kernel::flavour::DEBUG;
use psrwlock_tool::kernel::Kernel;

use crate::testing::examples::{Example, C, RUST};
use crate::testing::make::make;
use crate::testing::{Suite, Tests, Tier};

pub const SUITES: &[Suite] = &[
    Suite::new("examples", Tier::All, examples),
    Suite::new("install", Tier::All, run),
];

/// Begins every script. `root/` gets what the kernel's own installation would have left.
const PRELUDE: &str = r#"
top=$PWD kdir=$0 origin=$1
release=$(cat "$kdir/include/config/kernel.release")
modlib=$top/root/lib/modules/$release
mkdir -p "$modlib"
cp -n "$kdir"/modules.{builtin,builtin.modinfo,order} "$modlib"
export MAKEFLAGS=-j$(nproc)
"#;

/// Commits the checkout as it is now, and packs it.
const PUBLISH: &str = r#"
git init --quiet
git add .
git -c user.name=test -c user.email=test@invalid commit --quiet --message 'The checkout'
make dist
"#;

const FROM_TARBALL: &str = r#"
tar xf "$origin"/out/psrwlock-*.tar.gz
mv psrwlock-* source
cp -r source/Documentation/examples .
make -C source KDIR="$kdir" modules_install INSTALL_MOD_PATH=../root 2>&1 | grep 'run make first'
make -C source KDIR="$kdir"
make -C source KDIR="$kdir" modules_install INSTALL_MOD_PATH=../root
rm -r source

for example in examples/*; do
    make -C "$kdir" M="$top/$example" INSTALL_MOD_PATH="$top/root" modules
    make -C "$kdir" M="$top/$example" INSTALL_MOD_PATH="$top/root" modules_install
done
"#;

const FROM_CLONE: &str = r#"
git clone --quiet "file://$origin" source
make -C source KDIR="$kdir" modules modules_install INSTALL_MOD_PATH="$top/root"
git -C source status --short >changes
diff /dev/null changes
"#;

const WITH_MO: &str = r#"
git clone --quiet "file://$origin" source
cp -r source/Documentation/examples .
make -C source KDIR="$kdir" MO=../build
make -C source KDIR="$kdir" MO=../build modules_install INSTALL_MOD_PATH=../root
git -C source status --short --ignored >changes
diff /dev/null changes

make -C "$kdir" M="$top/examples/rust" PSRWLOCK="$top/build" modules
make -C "$kdir" M="$top/examples/c" PSRWLOCK="$top/build" modules
make -C source MO=../build clean
find build -name '*.ko' -o -name '*.o' >left
diff /dev/null left
make -C "$kdir" M="$top/examples/rust" PSRWLOCK="$modlib/psrwlock" modules
"#;

/// dkms keeps to the directories that it is given, but its depmod would not.
const DKMS: &str = r#"
version=$(basename "$origin"/out/psrwlock-*.tar.gz .tar.gz | cut -d- -f2)
dkms() {
    command dkms "$1" "psrwlock/$version" -k "$release" --kernelsourcedir "$kdir" --no-depmod \
        --dkmstree "$top/dkms" --sourcetree "$top/src" --installtree "$top/root/lib/modules" ||
        { cat "$top"/dkms/psrwlock/*/build/make.log; false; }
}
"#;

const DKMS_INSTALL: &str = r#"
mkdir dkms src
tar xf "$origin"/out/psrwlock-*.tar.gz -C src
dkms install
cp -r src/*/Documentation/examples/c example
make -C "$kdir" M="$top/example" PSRWLOCK="$modlib/psrwlock" modules
depmod -b root "$release"
"#;

const DKMS_REMOVE: &str = r#"
dkms remove
find root -name '*psrwlock*' >left
diff /dev/null left
"#;

/// Offers dkms kernels that have Rust and nothing else, so that no build can succeed.
const DKMS_SERIES: &str = r#"
mkdir dkms src kernel
tar xf "$origin"/out/psrwlock-*.tar.gz -C src
echo CONFIG_RUST=y >kernel/.config
mkdir -p kernel/include/config
cp kernel/.config kernel/include/config/auto.conf
kdir=$top/kernel
dkms add
autoinstall() {
    mkdir -p "root/lib/modules/$1"
    command dkms autoinstall -k "$1" --kernelsourcedir "$kdir" --no-depmod \
        --dkmstree "$top/dkms" --sourcetree "$top/src" --installtree "$top/root/lib/modules"
}
skips() {
    autoinstall "$1" >said 2>&1
    test "$(grep -c "^psrwlock: skipping Linux $1: .*$2.* Cure: " said)" = 1
}
for old in 5.15.0 6.1.0 6.11.9-amd64; do
    skips $old 'too young'
done
for accepted in 6.12.50+deb13-amd64 6.13.1 6.18.5 7.0.1 7.3-rc1 7.10.2 8.0.0; do
    skips $accepted 'compiled Rust crates'
done
: >kernel/include/config/auto.conf
skips 6.18.34+rpt-rpi-v8 'without CONFIG_RUST'
"#;

fn run(tests: &mut Tests<'_>) -> Result<()> {
    let ws = tests.ws;
    let kernel = Kernel::get(ws, &DEBUG)?;
    kernel.toolchain.install(&["git", "dkms"])?;

    let origin = ws.cache.scratch()?;
    let skip = |path: &Path| {
        let is_named = |name: &&str| path.ends_with(name);
        [".git", "out", "target"].iter().any(is_named) || ws.checkout.join(path) == ws.cache.dir()
    };
    let sources = files::list(&ws.checkout, skip)?;
    sync(&ws.checkout, &sources, origin.path())?;
    let shell = |name: &str, dir: &Path, script: &[&str]| {
        let mut bash = kernel.toolchain.command("bash");
        bash.args(["-exc", &script.concat()]).current_dir(dir);
        bash.arg(&kernel.build).arg(origin.path());
        ws.step(name).run(&mut bash).map(drop)
    };
    shell("make dist", origin.path(), &[PUBLISH])?;
    let install = |name: &str, script: &str| {
        let dir = ws.cache.scratch()?;
        shell(
            &format!("install {name}"),
            dir.path(),
            &[PRELUDE, DKMS, script],
        )
        .map(|()| dir)
    };

    tests.case("from_a_tarball_with_the_examples", || {
        let dir = install("a tarball", FROM_TARBALL)?;
        let mut guest = modprobe(&kernel, "tarball", dir.path());
        for Example { module, .. } in [C, RUST] {
            guest = guest.run(&format!("modprobe {module}; rmmod {module}"));
        }
        let dmesg = guest.boot()?.dmesg;
        [C, RUST].iter().try_for_each(|it| it.worked(&dmesg))
    });
    for (name, script) in [
        ("from_a_clone", FROM_CLONE),
        ("from_a_build_with_mo", WITH_MO),
    ] {
        tests.case(name, || {
            let dir = install(name, script)?;
            modprobe(&kernel, name, dir.path()).boot().map(drop)
        });
    }
    tests.case("dkms_skips_a_kernel_and_says_why", || {
        install("for each series", DKMS_SERIES).map(drop)
    });
    tests.case("with_dkms", || {
        let dir = install("with dkms", DKMS_INSTALL)?;
        modprobe(&kernel, "dkms", dir.path()).boot()?;
        shell("dkms remove", dir.path(), &[PRELUDE, DKMS, DKMS_REMOVE])
    });
    Ok(())
}

/// Runs the suite in which `make run` loads each example.
fn examples(tests: &mut Tests<'_>) -> Result<()> {
    let ws = tests.ws;
    for example in [C, RUST] {
        tests.case(example.language, || {
            let folder = ws.checkout.join(example.folder());
            for file in files::list(&folder, |path| !files::has_extension(path, &["rs"]))? {
                let source = files::read(&folder.join(&file))?;
                ensure!(!source.contains("unsafe"), "{file:?} is not all safe");
            }
            let finished = make(ws, &["run", &format!("MODULE={}", folder.display())])?;
            finished.check()?;
            example.worked(&finished.output)
        });
    }
    Ok(())
}

/// A guest that has what was installed under `dir`, and loads the test module by its name.
fn modprobe<'k>(kernel: &'k Kernel, name: &str, dir: &Path) -> Guest<'k> {
    Guest::new(kernel, &format!("installed from {name}"))
        .file(&dir.join("root/lib/modules"), "/lib/modules")
        .run("modprobe test_psrwlock phases=contention duration_ms=100; rmmod test_psrwlock")
        .verdict("verdict: PASS")
}
