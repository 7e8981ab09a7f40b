// SPDX-License-Identifier: GPL-2.0

//! Debian's packaged kernels, on a bare Debian system, as a user of apt and DKMS meets them.

use anyhow::{ensure, Result};
use psrwlock_tool::guest::Guest;
use psrwlock_tool::host::files;
use psrwlock_tool::host::sync::sync;
use psrwlock_tool::kernel::own_tree::OwnTree;
use psrwlock_tool::kernel::Kernel;
use psrwlock_tool::modules;
use psrwlock_tool::toolchain::Toolchain;

use crate::testing::examples::RUST;
use crate::testing::{Suite, Tests, Tier};

pub const SUITES: &[Suite] = &[Suite::new("debian", Tier::All, run)];

/// Begins every script. The guest brings its own initramfs, so Debian need not make one.
const PRELUDE: &str = r#"
set -o pipefail
export INITRD=No
sudo() { "$@"; }
version=$(sed -n 's/^PACKAGE_VERSION="\(.*\)"/\1/p' source/dkms.conf)
release=$(cat release 2>/dev/null) || :

# apt must succeed, and leave no package half configured.
apt_install() {
    apt-get install "$@" 2>&1 | tee said
    test -z "$(dpkg --audit)"
}
# One line each time that DKMS runs. The image's package and that of the headers may both run it.
skipped_because() {
    test "$(grep -c '^psrwlock: skipping' said)" = "$(grep -c '^Autoinstall of module' said)"
    grep "^psrwlock: skipping .*$1.*Cure: " said | tail -n 1 >line
    test -z "$(dkms status | grep installed)"
}
# The two commands in that line, as a user would copy them.
cure() { sed -E "s/.*Cure: .*(sudo apt-get [^.']*).* To try this.*/\1/" line; }
again() { sed "s/.*To try this kernel again, run '\(.*\)'.*/\1/" line; }
release_of() {
    dpkg-query -W -f '${Depends}' "$1" | sed 's/.*linux-headers-\([^ ]*\) .*/\1/'
}
"#;

const ADD: &str = r#"
printf '%s\n' 'APT::Get::Assume-Yes "1";' 'APT::Install-Recommends "0";' >/etc/apt/apt.conf.d/99test
apt_install dkms
cp -r source "/usr/src/psrwlock-$version"
dkms add "psrwlock/$version"
"#;

const WITHOUT_RUST: &str = r#"
apt_install linux-headers-amd64
skipped_because 'without CONFIG_RUST'
"#;

const WITHOUT_RUSTC: &str = r#"
eval "$(cure)" 2>&1 | tee said
test -z "$(dpkg --audit)"
release_of linux-headers-amd64 >release
skipped_because 'there is no rustc'
"#;

const WITHOUT_SOURCE: &str = r#"
eval "$(cure)"
rm /var/lib/apt/lists/*-backports_*
eval "$(again)" 2>&1 | tee said
skipped_because 'which apt cannot find'
"#;

const CURE: &str = r#"
headers() { find -L /usr/src/linux-headers-* -printf '%p %s %T@\n'; }
headers >before
eval "$(cure)"
eval "$(again)"
dkms status -k "$release" | grep installed
headers | diff before -
"#;

/// Builds the example as the manual says, and gathers what a guest needs to load it by name.
const GATHER: &str = r#"
rm -rf guest built
cp -r example built
make -C "/lib/modules/$release/build" M="$PWD/built"
modlib=guest/lib/modules/$release
mkdir -p "$modlib"
cp built/*.ko "/lib/modules/$release"/{updates/dkms/*,modules.{order,builtin*}} "$modlib"
find "$modlib" -name '*.xz' -exec unxz {} +
depmod -b guest "$release"
"#;

/// Without DKMS, for a user whose first `rustc` is another one, as it is with rustup.
const PLAIN_MAKE: &str = r#"
mkdir -p rustup
printf '%s\n' '#!/bin/sh' 'echo rustc 1.99.0' >rustup/rustc
chmod +x rustup/rustc
rm -rf built
cp -r source built
build() {
    PATH=$PWD/rustup:$PATH PSRWLOCK_CACHE=/var/cache/psrwlock \
        make -C built -j"$(nproc)" KDIR="/lib/modules/$release/build" "$@" 2>&1 | tee said
}
if build; then false; fi
build "$(sed -n 's/^\*\*\* Cure: .*\(RUSTC=[^.]*\).*/\1/p' said)"
test -s built/tests/test_psrwlock.ko
"#;

/// The first error is ours only if the crates were there, and they must not be made a second time.
const BROKEN_SOURCE: &str = r#"
dkms remove "psrwlock/$version" -k "$release"
test ! -e "/lib/modules/$release/psrwlock"
dkms status | grep -q added || dkms add "psrwlock/$version"
echo '#error unforeseen' >>"/usr/src/psrwlock-$version/c_shim/helpers.h"
# With the crates in the cache, the archive need not have the source any more.
apt-get download "linux-headers-$release"
rm /var/lib/apt/lists/*-backports_*
apt_install --reinstall ./linux-headers-*.deb
apt-get update
cp source/c_shim/helpers.h "/usr/src/psrwlock-$version/c_shim"
skipped_because 'the build failed'
log=$(grep -o '/[^ ]*make\.log' line)
grep 'error.*unforeseen' "$log"
test -z "$(grep 'making the Rust crates' "$log")"
eval "$(again)"
dkms status -k "$release" | grep installed
"#;

/// The newest kernel in backports that is of another series. Here apt's own hook does the build.
const ANOTHER_SERIES: &str = r#"
releases() { apt-cache pkgnames "linux-$1-" | sed -n "s/^linux-$1-\([0-9.]*+deb[0-9]*-amd64\)$/\1/p"; }
release=$({ releases image; releases headers; } | sort -V | uniq -d |
    grep -v -e "^${release%.*}\." -e '^6\.12\.' | tail -n 1)
echo "$release" >release
apt_install "linux-image-$release" "linux-headers-$release"
dkms status -k "$release" | grep installed
"#;

fn run(tests: &mut Tests<'_>) -> Result<()> {
    let ws = tests.ws;
    let dir = ws.cache.scratch()?;
    let dir = dir.path();
    let system = Toolchain::bare(ws, &dir.join("root"))?;
    let sources = modules::sources(&ws.checkout)?;
    sync(&ws.checkout, &sources, &dir.join("source"))?;
    files::copy_tree(&ws.checkout.join(RUST.folder()), &dir.join("example"))?;

    let shell = |name: &str, script: &str| {
        let mut bash = system.apt("bash");
        bash.args(["-exc", &[PRELUDE, script].concat()]);
        let step = ws.step(&format!("debian {name}"));
        step.run(bash.current_dir(dir)).map(drop)
    };
    let boot = |name: &str| {
        shell("example", GATHER)?;
        let release = files::read(&dir.join("release"))?.trim().to_owned();
        let tree = OwnTree {
            dir: system.file(format!("/usr/src/linux-headers-{release}")),
            image: system.file(format!("/boot/vmlinuz-{release}")),
            make_vars: Vec::new(),
        };
        let kernel = Kernel::own(ws, tree)?;
        let outcome = Guest::new(&kernel, name)
            .limit_secs(600)
            .file(&dir.join("guest/lib/modules"), "/lib/modules")
            .run("modprobe test_psrwlock; rmmod test_psrwlock")
            .run(&format!("modprobe {0}; sleep 1; rmmod {0}", RUST.module))
            .run("rmmod psrwlock")
            .verdict("verdict: PASS")
            .boot()?;
        RUST.worked(&outcome.dmesg)
    };

    system.with_apt(|| Ok(()))?;
    shell("dkms add", ADD)?;
    // Each test follows the cure that the one before it drew, so they all run, up to a failure.
    for (name, script, boots) in [
        ("a_kernel_without_rust_is_skipped", WITHOUT_RUST, false),
        ("a_missing_compiler_breaks_no_package", WITHOUT_RUSTC, false),
        ("a_missing_source_is_skipped", WITHOUT_SOURCE, false),
        ("after_the_cure_the_image_passes", CURE, true),
        ("make_builds_with_the_right_rustc", PLAIN_MAKE, false),
        ("a_failed_build_breaks_no_package", BROKEN_SOURCE, false),
        ("the_image_of_another_series_passes", ANOTHER_SERIES, true),
    ] {
        let result = shell(name, script).and_then(|()| if boots { boot(name) } else { Ok(()) });
        let passed = result.is_ok();
        tests.record(name, result);
        ensure!(passed, "the later tests need what {name} leaves");
    }
    Ok(())
}
