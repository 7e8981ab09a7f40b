// SPDX-License-Identifier: GPL-2.0

//! Kernels, built once for each source version, compiler and configuration.

pub mod arch;
pub mod flavour;
pub mod kconfig;
pub mod own_source;
pub mod own_tree;
pub mod source;
pub mod tasklist;

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Arc;
use std::thread;

use anyhow::{ensure, Result};
use tempfile::TempDir;

use crate::host::cache::{digest, Entry};
use crate::host::files;
use crate::host::step::tethered;
use crate::host::workspace::Workspace;
use crate::kernel::flavour::{Flavour, Transform, PLAIN};
use crate::kernel::kconfig::Config;
use crate::kernel::own_tree::OwnTree;
use crate::kernel::source::Source;
use crate::toolchain::Toolchain;

/// A built kernel.
#[derive(Clone)]
pub struct Kernel {
    /// The recipe that it was built from.
    pub flavour: Flavour,
    /// The toolchain that built it.
    pub toolchain: Toolchain,
    /// Its source tree.
    pub source: PathBuf,
    /// Its build directory: what `make KDIR=` takes.
    pub build: PathBuf,
    /// Its name in the cache.
    pub key: String,
    origin: Arc<Origin>,
}

/// Who built a kernel.
enum Origin {
    /// The tool did, and holds its entry in the cache.
    Tool { _entry: Entry },
    /// The user did.
    User {
        /// Holds a copy of the image, where the emulator can see it.
        copy: TempDir,
        make_vars: Vec<String>,
    },
}

/// The most CPUs that a guest can have.
pub const MOST_CPUS: u32 = 64;

/// How much of a kernel to build.
#[derive(Clone, Copy, PartialEq)]
enum Extent {
    Headers,
    Whole,
}

impl Kernel {
    /// Returns the kernel, and first builds whatever is missing. An interrupted build resumes.
    pub fn get(ws: &Workspace, flavour: &Flavour) -> Result<Self> {
        Self::build(ws, flavour, requested_config(ws, flavour)?, Extent::Whole)
    }

    /// The same for a guest with this many `cpus`. If the usual kernel has room for fewer, this is a
    /// second build of it, for [`MOST_CPUS`].
    pub fn for_cpus(ws: &Workspace, flavour: &Flavour, cpus: u32) -> Result<Self> {
        let mut config = requested_config(ws, flavour)?;
        if config
            .value("NR_CPUS")
            .parse()
            .is_ok_and(|it: u32| it < cpus)
        {
            config.merge(&format!("CONFIG_NR_CPUS={MOST_CPUS}"));
        }
        Self::build(ws, flavour, config, Extent::Whole)
    }

    /// The user's own kernel. Nothing is written to its tree.
    pub fn own(ws: &Workspace, tree: OwnTree) -> Result<Self> {
        let flavour = Flavour {
            name: "KDIR",
            ..PLAIN
        };
        let copy = ws.cache.scratch()?;
        files::copy(&tree.image, &copy.path().join(flavour.arch.target().image))?;
        let config = files::read(&tree.dir.join(".config"))?;
        let vars = tree.make_vars.join(" ");
        let source = tree.dir.join("source").canonicalize();
        Ok(Self {
            flavour,
            toolchain: Toolchain::get(ws)?,
            key: format!(
                "own-{}",
                digest([&*tree.dir.to_string_lossy(), &config, &vars])
            ),
            source: source.unwrap_or(tree.dir.clone()),
            build: tree.dir,
            origin: Arc::new(Origin::User {
                copy,
                make_vars: tree.make_vars,
            }),
        })
    }

    /// Returns only the kernel's generated headers, which takes seconds. That is enough to compile
    /// C files, but not to compile Rust, to link a module or to boot.
    pub fn prepared(ws: &Workspace, flavour: &Flavour) -> Result<Self> {
        let mut config = requested_config(ws, flavour)?;
        config.merge("# CONFIG_RUST is not set");
        Self::build(ws, flavour, config, Extent::Headers)
    }

    fn build(ws: &Workspace, flavour: &Flavour, config: Config, extent: Extent) -> Result<Self> {
        let toolchain = Toolchain::get(ws)?;
        toolchain.install(flavour.arch.target().packages)?;
        toolchain.install(flavour.compiler.packages)?;
        let pristine = Source::get(&toolchain, flavour.series)?;

        let mut inputs = vec![pristine.version.clone(), config.to_string()];
        let cross = flavour.arch.target().packages.iter().copied();
        let cross = cross.filter(|package| package.starts_with("gcc-"));
        let extra = cross.chain(flavour.compiler.packages.iter().copied());
        for compiler in ["rustc", "bindgen", "gcc"].into_iter().chain(extra) {
            inputs.extend(toolchain.version(compiler)?);
        }
        let kind = match extent {
            Extent::Whole => "",
            Extent::Headers => "-headers",
        };
        let key = format!("{}{kind}-{}", flavour.name, digest(inputs));
        let stamp = flavour.transform.map(|it| (it.digest)(ws)).transpose()?;
        let stamp = stamp.unwrap_or_default() + &pristine.stamp;
        let source_in = |dir: &Path| match flavour.transform {
            Some(_) => dir.join("linux"),
            None => pristine.dir.clone(),
        };

        let entry = ws.cache.entry(&format!("kernels/{key}"), &stamp, |dir| {
            let builder = Builder {
                toolchain: &toolchain,
                flavour,
                source: &source_in(dir),
                build: &dir.join("build"),
            };
            if let Some(transform) = &flavour.transform {
                builder.transform(transform, &pristine.dir, &dir.join("staging"))?;
            }
            builder.configure(&config)?;
            match extent {
                Extent::Whole => builder.compile(&pristine.version),
                Extent::Headers => builder.run("prepare", builder.make().arg("prepare")),
            }
        })?;
        Ok(Self {
            flavour: *flavour,
            toolchain,
            source: source_in(&entry.dir),
            build: entry.dir.join("build"),
            key,
            origin: Arc::new(Origin::Tool { _entry: entry }),
        })
    }

    /// The workspace that the kernel was asked for in.
    pub fn ws(&self) -> &Workspace {
        &self.toolchain.ws
    }

    /// The bootable image.
    pub fn image(&self) -> PathBuf {
        let dir = match &*self.origin {
            Origin::Tool { .. } => &self.build,
            Origin::User { copy, .. } => copy.path(),
        };
        dir.join(self.flavour.arch.target().image)
    }

    /// The kernel's whole configuration.
    pub fn config(&self) -> Result<Config> {
        read_config(&self.build)
    }

    /// A `make` that builds the external modules in `dir`, which must be in the cache.
    pub fn make_modules(&self, dir: &Path) -> Command {
        // Only the compilers that built a kernel can build for it. The toolchain built those in the
        // cache, and the host's own compilers any other.
        let mut make = if self.build.starts_with(self.ws().cache.dir()) {
            self.toolchain.command("make")
        } else {
            let mut make = tethered("make");
            // rustup has set this for the tool's sake, and it would override the user's choice.
            make.env_remove("RUSTUP_TOOLCHAIN");
            make
        };
        kbuild_in(&mut make, &self.flavour, &self.build);
        if let Origin::User { make_vars, .. } = &*self.origin {
            make.args(make_vars);
        }
        make.arg(format!("M={}", dir.display()));
        make
    }
}

fn read_config(build: &Path) -> Result<Config> {
    Ok(Config::from(&*files::read(&build.join(".config"))?))
}

fn requested_config(ws: &Workspace, flavour: &Flavour) -> Result<Config> {
    let mut config = Config::default();
    let common = ["base", flavour.arch.target().name];
    for name in common.iter().chain(flavour.fragments) {
        let fragment = ws.checkout.join(format!("scripts/config/{name}.config"));
        config.merge(&files::read(&fragment)?);
    }
    Ok(config)
}

fn kbuild_in(make: &mut Command, flavour: &Flavour, dir: &Path) {
    let jobs = thread::available_parallelism().map_or(1, usize::from);
    make.current_dir(dir)
        .args(["--no-print-directory", &format!("-j{jobs}")])
        .args(flavour.arch.target().make_vars)
        .args(flavour.compiler.make_vars)
        .envs(["KBUILD_BUILD_USER", "KBUILD_BUILD_HOST"].map(|name| (name, "psrwlock")));
}

/// A kernel in the making.
struct Builder<'a> {
    toolchain: &'a Toolchain,
    flavour: &'a Flavour,
    source: &'a Path,
    build: &'a Path,
}

impl Builder<'_> {
    fn run(&self, verb: &str, command: &mut Command) -> Result<()> {
        let name = format!("{verb} the {} kernel", self.flavour.name);
        self.toolchain.ws.step(&name).build().run(command).map(drop)
    }

    fn make(&self) -> Command {
        let mut make = self.toolchain.command("make");
        kbuild_in(&mut make, self.flavour, self.source);
        make.arg(format!("O={}", self.build.display()));
        make
    }

    fn transform(&self, transform: &Transform, pristine: &Path, staging: &Path) -> Result<()> {
        let mirror = |options: &str, from: &Path, to: &Path| {
            let mut rsync = self.toolchain.command("rsync");
            rsync.args([options, "--delete"]).arg(from.join("")).arg(to);
            self.run("copy the source of", &mut rsync)
        };
        mirror("-a", pristine, staging)?;
        (transform.apply)(self.toolchain, staging)?;
        // By contents and without times, so that make sees only real changes.
        mirror("-rlpc", staging, self.source)
    }

    fn configure(&self, requested: &Config) -> Result<()> {
        // Configure on the side: passing through tinyconfig would make a resumed build start over.
        let draft = self.toolchain.ws.cache.scratch()?;
        let file = draft.path().join(".config");
        let kconfig = |target| {
            let mut make = self.make();
            self.run("configure", make.env("KCONFIG_CONFIG", &file).arg(target))
        };
        kconfig("tinyconfig")?;
        // Of two members of a choice, kconfig takes the later, so ours must come last.
        files::write(&file, files::read(&file)? + &requested.to_string())?;
        kconfig("olddefconfig")?;

        let unmet = requested.unmet_by(&read_config(draft.path())?);
        ensure!(
            unmet.is_empty(),
            "the {} kernel cannot be configured as scripts/config/ asks:\n  {}",
            self.flavour.name,
            unmet.join("\n  ")
        );
        files::copy(&file, &self.build.join(".config"))
    }

    fn compile(&self, version: &str) -> Result<()> {
        // One build fills every core. In a queue, the first kernel is ready sooner and the last
        // no later.
        let _cores = self.toolchain.ws.cache.lock("the-cores")?;
        let name = self.flavour.name;
        eprintln!("  building the {name} kernel from Linux {version}; this takes minutes");
        let image = self.flavour.arch.target().image_target;
        self.run("build", self.make().args([image, "modules"]))
    }
}
