# SPDX-License-Identifier: GPL-2.0

define help
make KDIR=<tree>    build the modules against your own kernel, which needs CONFIG_RUST
make clean          remove what that leaves
make report LOG=<file>
                    print tables and draw charts from a saved kernel log

These build a toolchain and kernels of their own, and boot them in an emulator:

make demo           show what the lock does to interrupt latency, beside rwlock_t
make run MODULE=<dir> [CPUS=n] [ARGS=...] [KERNEL=name] [WAIT=s] [TIMEOUT=s]
                    build your module against psrwlock, load it, and print its dmesg
make test [ONLY=suite[/test]]
                    run the quick tests
make test-all       run every test
make torture [MINUTES=n]
                    torture the lock on 1 to 8 CPUs, for 10 minutes by default
make bench [ONLY=native,counted,sweep]
                    time the lock beside the kernel's own; run nothing else meanwhile
make tasklist       compare a stock kernel with one whose tasklist_lock is a psrwlock
make mutants [ONLY=part-of-a-name]
                    break the lock in one place at a time, and see the model checks fail
make lint           run the linters
make kernel [KERNEL=name]
                    build a kernel, and print its directory
make shell [ARGS=command]
                    run a command inside the toolchain
endef

KDIR ?= /lib/modules/$(shell uname -r)/build
CARGO ?= cargo

# The targets that the tool in scripts/ serves, and the variables that each takes.
tool-targets := mutants bench demo report run test test-all lint kernel shell tasklist torture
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
kdir = $(if $(filter ~/%,$(firstword $(KDIR))),$(HOME)$(KDIR:~%=%),$(KDIR))

.PHONY: modules clean help $(tool-targets)

modules clean:
	@test -f $(call quote,$(kdir))/Makefile || { \
		echo $(call quote,$(kdir)) "is not a kernel build tree: set KDIR, or see 'make help'." >&2; \
		exit 1; }
	$(MAKE) -C $(call quote,$(kdir)) M=$(call quote,$(CURDIR)) $@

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
