# SPDX-License-Identifier: GPL-2.0
#
# Gives a module psrwlock's headers, symbols and crate. In its Kbuild file:
#
#	PSRWLOCK ?= $(MODLIB)/psrwlock
#	include $(PSRWLOCK)/psrwlock.mk

# After a build with MO=, this file is a link in that folder, and the two differ.
psrwlock-dir := $(abspath $(dir $(lastword $(MAKEFILE_LIST))))
psrwlock-src := $(abspath $(dir $(realpath $(lastword $(MAKEFILE_LIST)))))
psrwlock-symbols := $(psrwlock-dir)/Module.symvers

# Not subdir-ccflags-y: with CONFIG_RUST_INLINE_HELPERS clang gets those for Rust too,
# and refuses an include path that it has no use for.
KBUILD_CPPFLAGS += -I$(psrwlock-src)/c_shim/include
rustflags-y += -L $(psrwlock-dir)/rust --extern psrwlock
KBUILD_EXTRA_SYMBOLS += $(psrwlock-symbols)
include $(psrwlock-src)/scripts/kernel-crates.mk

psrwlock-refuse = { printf '\n*** psrwlock: %s\n*** Cure: %s\n\n' $1 $2 >&2; exit 1; }

# Every rule that compiles depends on FORCE. A recipe sees the variables as the
# whole Kbuild file and the command line have left them.
PHONY += psrwlock-preflight
FORCE: | psrwlock-preflight
psrwlock-preflight:
	@test -f $(psrwlock-symbols) || $(call psrwlock-refuse, \
		"$(psrwlock-dir) has no Module.symvers: psrwlock is not built.", \
		"run make in that folder. If you built it with MO=<dir> then set PSRWLOCK=<dir>.")
	@test -n '$(filter $(realpath $(psrwlock-symbols)),$(realpath $(KBUILD_EXTRA_SYMBOLS)))' || \
		$(call psrwlock-refuse, \
		"KBUILD_EXTRA_SYMBOLS was overwritten: the lock's symbols would be undefined.", \
		"extend it with += or add $(psrwlock-symbols) to it.")
	$(if $(wildcard $(src)/*.rs),@$(CONFIG_SHELL) $(psrwlock-src)/scripts/preflight.sh \
		--user '$(psrwlock-crates)' $(psrwlock-dir)/rust/libpsrwlock.rmeta)
