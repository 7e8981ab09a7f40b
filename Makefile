# SPDX-License-Identifier: GPL-2.0

define help
make KDIR=<tree> [MO=<dir>]
                    Build the modules against your own kernel, which needs CONFIG_RUST
make modules_install [INSTALL_MOD_PATH=<root>]
                    Install them, and what other modules need to build against them
make clean          Remove what the build leaves
make dist           Pack the last commit into out/psrwlock-<version>.tar.gz

The rest need cargo; start with 'make demo'. Except for 'make report', they build a toolchain,
and kernels unless KDIR names yours, and boot them in QEMU. Each is shown with its variables:

endef

KDIR ?= /lib/modules/$(shell uname -r)/build
CARGO ?= cargo

quote = '$(subst ','\'',$1)'

# The names of the variables on the command line.
typed := $(sort $(foreach name,$(.VARIABLES),$(if $(filter command,$(origin $(name))),$(name))))

own-targets := modules modules_install clean dist help
modules-variables := KDIR MO INSTALL_MOD_PATH
modules_install-variables := $(modules-variables)
clean-variables := $(modules-variables)

.DEFAULT_GOAL := modules
include scripts/targets.mk scripts/mistakes.mk

define newline


endef

# The value is exactly as it was typed. A recipe cannot hold a line break, but the shell can.
verbatim = $(if $(value $1),$(subst $(newline),'"$$NEWLINE"',$(call quote,$1=$(value $1))))
variables = $(foreach name,$($@-variables),$(foreach it,$(call matches,$(name)),$(call verbatim,$(it))))
# These count only on the command line, since many people have them in their environment.
matches = $(if $(filter ARGS_% KDIR $(kbuild-variables),$1),$(filter $1,$(typed)),$1)

# To export these, make would expand what is meant for the shell, and cargo would obey what is meant
# for kbuild. A make below this one gets them all the same.
unexport ARGS CMD $(filter ARGS_% $(kbuild-variables),$(typed))
$(tool-targets): export NEWLINE := $(newline)

# Not every shell expands the tilde in KDIR=~/linux.
untilde = $(if $(filter ~/%,$(firstword $1)),$(HOME)$(1:~%=%),$1)
kdir = $(call untilde,$(KDIR))

# Kbuild changes its directory, so a relative path would move with it.
root = $(abspath $(call untilde,$(INSTALL_MOD_PATH)))
mo = $(abspath $(call untilde,$(if $(filter MO,$(typed)),$(MO),$(KBUILD_EXTMOD_OUTPUT))))

built = $(or $(mo),.)
kbuild = $(MAKE) -C $(call quote,$(kdir)) M=$(call quote,$(CURDIR)) $(if $(mo),MO=$(mo))
release = $(shell cat $(call quote,$(kdir))/include/config/kernel.release)
dist-name = psrwlock-$(shell sed -n 's/^PACKAGE_VERSION="\(.*\)"/\1/p' dkms.conf)

.PHONY: check-kdir $(own-targets) $(tool-targets)

# The link lets another module build against the folder that MO names.
modules: check-kdir
	+$(kbuild) $@
	@test -e $(built)/psrwlock.mk || ln -sf $(call quote,$(CURDIR))/psrwlock.mk $(built)

clean:
	@sh scripts/clean.sh $(call quote,$(mo))

modules_install: check-kdir $(filter modules,$(MAKECMDGOALS))
	@test -f $(built)/psrwlock.ko || { \
		echo "There is nothing to install: run make first, with the same MO= if you use one." >&2; \
		exit 1; }
	@grep -qF 'vermagic=$(release) ' $(built)/psrwlock.ko || { \
		echo "psrwlock.ko was not built for $(release): give make the same KDIR both times." >&2; \
		exit 1; }
	@test $(words $(root)) -le 1 || { echo "Kbuild cannot install to a path with a space." >&2; exit 1; }
	+$(kbuild) INSTALL_MOD_PATH=$(root) $@
	sh scripts/devel-files.sh install . $(root)/lib/modules/$(release)/psrwlock $(built)

check-kdir:
	@test -f $(call quote,$(kdir))/Makefile || { \
		echo $(call quote,$(kdir)) "is not a kernel build tree: set KDIR, or see 'make help'." >&2; \
		exit 1; }
	@test $(words $(CURDIR)) = 1 || { \
		echo "Kbuild cannot build in a path with a space: move this folder." >&2; exit 1; }
	@test $(words $(mo)) -le 1 || { echo "Kbuild cannot build in an MO with a space." >&2; exit 1; }
	@test -z '$(and $(mo),$(filter 6.12.%,$(release)))' || { \
		echo "Linux 6.12 ignores MO= and would build in this folder: leave it out." >&2; exit 1; }

dist:
	@test -e .git || { echo "'make dist' packs a commit, so it needs a git checkout." >&2; exit 1; }
	@git diff --quiet HEAD || echo "  leaving out the changes that are not committed" >&2
	mkdir -p out
	git archive --prefix=$(dist-name)/ --output=out/$(dist-name).tar.gz HEAD

help:
	@:$(info $(help))$(info $(value tool-help))

# What the host lacks is said before anything is compiled. A report needs no toolchain, and nor
# do some of the tests that ONLY can choose.
$(tool-targets):
	@CARGO=$(call quote,$(firstword $(CARGO))) sh scripts/host-check.sh \
		tool $(if $(filter report,$@)$(value ONLY),,toolchain) >/dev/null
	@test -z '$(and $(filter KDIR,$($@-variables)),$(filter environment,$(origin KDIR)))' || \
		echo "  not using the KDIR in the environment: for that, type 'make $@ KDIR=...'" >&2
	@test -d scripts/target || echo "  compiling the tool in scripts/" >&2
	@CALLER_DIR=$(call quote,$(value PWD)) MAKEFLAGS= \
		$(CARGO) run --quiet --locked --manifest-path scripts/Cargo.toml --package $(package) -- \
		$@ $(variables)
