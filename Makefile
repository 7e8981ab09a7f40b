# SPDX-License-Identifier: GPL-2.0

define help
make KDIR=<tree>    build the modules against your own kernel, which needs CONFIG_RUST
make modules_install [INSTALL_MOD_PATH=<root>]
                    install them, and what other modules need to build against them
make clean          remove what the build leaves
make dist           pack the last commit into out/psrwlock-<version>.tar.gz
make report LOG='<file>...'
                    print tables and draw charts from saved kernel logs; - is standard input

These build a toolchain and kernels of their own, and boot them in an emulator:

make demo           show what the lock does to interrupt latency, beside rwlock_t
make run MODULE=<dir> [CPUS=n] [ARGS=...] [KERNEL=name] [WAIT=s] [TIMEOUT=s]
                    build your module against psrwlock, load it, and print its dmesg
make test [ONLY=suite[/test]]
                    run the quick tests
make test-all       run every test
make torture [MINUTES=n]
                    torture the lock on 1 to 8 CPUs, for 10 minutes by default
make bench [ONLY=part,...]
                    time the lock beside the kernel's own; run nothing else meanwhile
make scale          simulate 2 to 256 CPUs, beside rwlock_t
make tasklist       compare a stock kernel with one whose tasklist_lock is a psrwlock
make mutants [ONLY=part-of-a-name]
                    break the lock in one place at a time, and see the model checks fail
make docs           build the manual and the Rust reference into out/docs/
make lint [ONLY=linter[/file]]
                    run the linters
make kernel [KERNEL=name]
                    build a kernel, and print its directory
make shell [ARGS=command]
                    run a command inside the toolchain
endef

KDIR ?= /lib/modules/$(shell uname -r)/build
CARGO ?= cargo

# The targets that the tool in scripts/ serves, and the variables that each takes.
tool-targets := docs mutants bench scale demo report run test test-all lint kernel shell tasklist torture
run-options := MODULE ARGS CPUS KERNEL WAIT TIMEOUT
report-options := LOG
bench-options := ONLY
test-options := ONLY
test-all-options := ONLY
torture-options := MINUTES
lint-options := ONLY
mutants-options := ONLY
kernel-options := KERNEL
shell-options := ARGS

quote = '$(subst ','\'',$1)'

# CPUS=4 becomes --cpus=4, with the value exactly as it was typed.
option = $(if $(value $1),--$(shell echo $1 | tr A-Z_ a-z-)=$(call quote,$(value $1)))

# Not every shell expands the tilde in KDIR=~/linux.
untilde = $(if $(filter ~/%,$(firstword $1)),$(HOME)$(1:~%=%),$1)
kdir = $(call untilde,$(KDIR))
kbuild = $(MAKE) -C $(call quote,$(kdir)) M=$(call quote,$(CURDIR))

# Kbuild changes its directory, so a relative root would move with it.
root = $(abspath $(call untilde,$(INSTALL_MOD_PATH)))
release = $(shell cat $(call quote,$(kdir))/include/config/kernel.release)
dist-name = psrwlock-$(shell sed -n 's/^PACKAGE_VERSION="\(.*\)"/\1/p' dkms.conf)

.PHONY: modules clean modules_install check-kdir dist help $(tool-targets)

modules clean: check-kdir
	+$(kbuild) $@

modules_install: check-kdir $(filter modules,$(MAKECMDGOALS))
	@test -f psrwlock.ko || { echo "There is nothing to install: run make first." >&2; exit 1; }
	@grep -qF 'vermagic=$(release) ' psrwlock.ko || { \
		echo "psrwlock.ko was not built for $(release): give make the same KDIR both times." >&2; \
		exit 1; }
	@test $(words $(root)) -le 1 || { echo "Kbuild cannot install to a path with a space." >&2; exit 1; }
	+$(kbuild) INSTALL_MOD_PATH=$(root) $@
	sh scripts/devel-files.sh install . $(root)/lib/modules/$(release)/psrwlock

check-kdir:
	@test -f $(call quote,$(kdir))/Makefile || { \
		echo $(call quote,$(kdir)) "is not a kernel build tree: set KDIR, or see 'make help'." >&2; \
		exit 1; }
	@test $(words $(CURDIR)) = 1 || { \
		echo "Kbuild cannot build in a path with a space: move this folder." >&2; exit 1; }

dist:
	@test -e .git || { echo "'make dist' packs a commit, so it needs a git checkout." >&2; exit 1; }
	@git diff --quiet HEAD || echo "  leaving out the changes that are not committed" >&2
	mkdir -p out
	git archive --prefix=$(dist-name)/ --output=out/$(dist-name).tar.gz HEAD

help:
	@:$(info $(help))

$(tool-targets):
	@command -v $(CARGO) >/dev/null || { \
		echo "'make $@' needs cargo, from Rust 1.89 or later: install it with rustup." >&2; \
		exit 1; }
	@test -d scripts/target || echo "  compiling the tool in scripts/" >&2
	@CALLER_DIR=$(call quote,$(value PWD)) MAKEFLAGS= \
		$(CARGO) run --quiet --locked --manifest-path scripts/Cargo.toml -- \
		$@ $(foreach name,$($@-options),$(call option,$(name)))
