// SPDX-License-Identifier: GPL-2.0

//! Kernel sources, from Debian's packages or from the user.

use std::env;
use std::path::{Path, PathBuf};

use anyhow::{ensure, Context, Result};

use crate::host::files;
use crate::toolchain::Toolchain;

/// A kernel series. This is the only place that gives them numbers.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Series {
    /// The main target, from backports.
    Main,
    /// The long-term target, from the stable release.
    LongTerm,
    /// The long-term series after that one.
    NextLongTerm,
    /// The series before the main one.
    Previous,
}

impl Series {
    /// The series' number. `$PSRWLOCK_SERIES` replaces that of the main target.
    pub fn number(self) -> String {
        let chosen = env::var("PSRWLOCK_SERIES").ok().filter(|it| !it.is_empty());
        match self {
            Self::Main => chosen.unwrap_or("7.3".into()),
            Self::LongTerm => "6.12".into(),
            Self::NextLongTerm => "6.18".into(),
            Self::Previous => "7.2".into(),
        }
    }
}

/// An unpacked source tree. It is shared, so nothing may write to it.
pub struct Source {
    /// The top of the tree.
    pub dir: PathBuf,
    /// The version of the package that it came from.
    pub version: String,
    /// Changes whenever the files of one version do. Those of a package never do.
    pub stamp: String,
}

impl Source {
    /// Returns the source of `series`. The version first fetched stays until the cache is cleared.
    pub fn get(toolchain: &Toolchain, series: Series) -> Result<Self> {
        if let (Series::Main, Some(tree)) = (series, &toolchain.ws.own_source) {
            return crate::kernel::own_source::copy(toolchain, tree);
        }
        let number = series.number();
        ensure!(
            parse_number(&number).is_some(),
            "PSRWLOCK_SERIES is {number:?}, but should look like 6.12"
        );
        let fetch = |dir: &Path| fetch(toolchain, &number, dir);
        let name = format!("sources/{number}");
        let entry = toolchain.ws.cache.entry(&name, "", fetch)?;
        Ok(Self {
            dir: entry.dir.join("linux"),
            version: files::read(&entry.dir.join("version"))?,
            stamp: String::new(),
        })
    }
}

/// Downloads the newest source package of the series `$0`, if there is one. The archive keeps those
/// for as long as it has an image that was built from them, which is longer than `linux-source`.
const DOWNLOAD_SOURCE_PACKAGE: &str = r#"
mkdir -p apt/partial
sed 's/^deb /deb-src /' /etc/apt/sources.list >sources.list
set -- -o Dir::Etc::SourceList="$PWD/sources.list" -o Dir::State::Lists="$PWD/apt" \
    -o Dir::Cache="$PWD/apt"
apt-get "$@" update --error-on=any
version=$(apt-cache "$@" showsrc --only-source linux | sed -n 's/^Version: //p' |
    awk -v series="$0." 'index($0, series) == 1' | sort -V | tail -n 1)
if [ -n "$version" ]; then
    apt-get "$@" source --download-only --only-source "linux=$version"
    printf %s "$version" >version
fi
rm -r apt sources.list
"#;

const UNPACK_SOURCE_PACKAGE: &str = r#"
dpkg-source --extract --no-copy ./*.dsc linux
rm -r linux_* linux/.pc linux/debian
"#;

const UNPACK: &str = r#"
dpkg-deb --field ./*.deb Version | tr -d '\n' >version
mkdir linux
dpkg-deb --fsys-tarfile ./*.deb | tar -xO --wildcards '*/linux-source-*.tar.xz' |
    xz -d -T0 | tar -x -C linux --strip-components=1 --no-same-owner
rm ./*.deb
"#;

fn fetch(toolchain: &Toolchain, wanted: &str, dir: &Path) -> Result<()> {
    let ws = &toolchain.ws;
    files::remove(dir)?;
    files::create_dir(dir)?;

    let (number, script) = toolchain.with_apt(|| {
        let mut search = toolchain.apt("apt-cache");
        search.args(["search", "--names-only", "^linux-source-[0-9]"]);
        let offered = ws.step("list the kernel sources").run(&mut search)?;
        let number = nearest_series(&offered, wanted);
        if number != Some(wanted) {
            let mut sh = toolchain.apt("sh");
            sh.args(["-ec", DOWNLOAD_SOURCE_PACKAGE, wanted]);
            let step = ws.step(&format!("download the source package of Linux {wanted}"));
            step.run(sh.current_dir(dir))?;
            if dir.join("version").exists() {
                return Ok((wanted.to_owned(), UNPACK_SOURCE_PACKAGE));
            }
        }
        let number = number
            .with_context(|| format!("Debian offers no source of Linux {wanted} or later"))?;
        if number != wanted {
            eprintln!("  Debian does not offer Linux {wanted}: using {number} in its place");
        }
        let mut apt = toolchain.apt("apt-get");
        apt.args(["download", &format!("linux-source-{number}")]);
        let step = ws.step(&format!("download Linux {number}"));
        step.run(apt.current_dir(dir))?;
        Ok((number.to_owned(), UNPACK))
    })?;

    let mut unpack = toolchain.command("bash");
    unpack.args(["-eo", "pipefail", "-c", script]);
    let step = ws.step(&format!("unpack Linux {number}"));
    step.run(unpack.current_dir(dir)).map(drop)
}

fn parse_number(number: &str) -> Option<(u32, u32)> {
    let (major, minor) = number.split_once('.')?;
    Some((major.parse().ok()?, minor.parse().ok()?))
}

/// The oldest series in apt's listing that is not older than `wanted`. Backports drop a series
/// some time after the next one arrives.
fn nearest_series<'a>(offered: &'a str, wanted: &str) -> Option<&'a str> {
    offered
        .lines()
        .filter_map(|line| line.strip_prefix("linux-source-")?.split(' ').next())
        .filter(|number| parse_number(number) >= parse_number(wanted))
        .min_by_key(|number| parse_number(number))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_series_that_has_gone_gives_way_to_the_next() {
        let offered = "linux-source-6.12 - a\nlinux-source-7.10 - b\nlinux-source-7.4 - c\n";
        assert_eq!(nearest_series(offered, "6.12"), Some("6.12"));
        assert_eq!(nearest_series(offered, "7.3"), Some("7.4"));
        assert_eq!(nearest_series(offered, "8.0"), None);
    }
}
