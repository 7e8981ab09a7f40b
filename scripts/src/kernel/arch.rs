// SPDX-License-Identifier: GPL-2.0

//! What differs between architectures when a kernel is built. See [`crate::guest`] for booting.

/// An architecture that kernels are built for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Arch {
    /// x86-64, on QEMU's `pc` machine.
    X86_64,
    /// arm64, cross-compiled, on QEMU's `virt` machine.
    Arm64,
    /// User-Mode Linux, which runs on the host's own CPUs.
    Um,
}

/// How to build for an architecture.
pub struct Target {
    /// Its name, which is also that of its fragment in `scripts/config/`.
    pub name: &'static str,
    /// The variables that select it on kbuild's command line.
    pub make_vars: &'static [&'static str],
    /// The kbuild target that makes the bootable image.
    pub image_target: &'static str,
    /// The image, relative to the build directory.
    pub image: &'static str,
    /// What the toolchain needs in addition, to build and to boot it.
    pub packages: &'static [&'static str],
    /// Debian's name for it, if it cannot run the toolchain's own programs.
    pub foreign: Option<&'static str>,
}

impl Arch {
    /// How to build for this architecture.
    pub fn target(self) -> Target {
        match self {
            Self::X86_64 => Target {
                name: "x86_64",
                make_vars: &["ARCH=x86_64"],
                image_target: "bzImage",
                image: "arch/x86/boot/bzImage",
                packages: &[],
                foreign: None,
            },
            Self::Arm64 => Target {
                name: "arm64",
                make_vars: &["ARCH=arm64", "CROSS_COMPILE=aarch64-linux-gnu-"],
                image_target: "Image",
                image: "arch/arm64/boot/Image",
                packages: &["gcc-aarch64-linux-gnu", "qemu-system-arm"],
                foreign: Some("arm64"),
            },
            Self::Um => Target {
                name: "um",
                make_vars: &["ARCH=um"],
                image_target: "linux",
                image: "linux",
                packages: &[],
                foreign: None,
            },
        }
    }
}
