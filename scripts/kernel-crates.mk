# SPDX-License-Identifier: GPL-2.0
#
# Where the kernel's tree lacks its Rust crates, has rustc use those that
# kernel-crates.sh has made. Kbuild and psrwlock.mk set psrwlock-dir, and include this.

ifeq ($(wildcard $(objtree)/rust/libkernel.rmeta),)
psrwlock-crates := $(psrwlock-dir)/kernel-crates
KBUILD_RUSTFLAGS := -L $(psrwlock-crates) \
	$(patsubst --target=%.json,--target=$(psrwlock-crates)/target.json,$(KBUILD_RUSTFLAGS))
else
psrwlock-crates :=
endif
