# SPDX-License-Identifier: GPL-2.0

# Not subdir-ccflags-y: with CONFIG_RUST_INLINE_HELPERS clang gets those for Rust too,
# and refuses an include path that it has no use for.
KBUILD_CPPFLAGS += -I$(src)/c_shim/include

# Rust cannot test the kernel's version. This is for rust/linux/compat.rs.
ifeq ($(VERSION).$(PATCHLEVEL),6.12)
rustflags-y += --cfg PSRWLOCK_LONG_TERM
else ifeq ($(CONFIG_X86_64):$(CONFIG_KASAN)$(CONFIG_KCSAN),y:)
# The sanitizers need to see each access, which they do only in C.
rustflags-y += --cfg PSRWLOCK_X86_ATOMIC
endif

# Where the preemption count is a 64-bit per-CPU word that nobody watches.
ifeq ($(VERSION).$(PATCHLEVEL):$(CONFIG_X86)$(CONFIG_SMP)$(CONFIG_PREEMPTION),7.3:yyy)
ifeq ($(CONFIG_DEBUG_PREEMPT)$(CONFIG_TRACE_PREEMPT_TOGGLE)$(CONFIG_PREEMPT_RT),)
rustflags-$(CONFIG_HAS_SEPARATE_PREEMPT_RESCHED_BITS) += --cfg PSRWLOCK_X86_PREEMPT
endif
endif

# User-Mode Linux asks for position-independent Rust, whose relocations its own
# module loader then refuses.
ifdef CONFIG_UML
KBUILD_RUSTFLAGS += -Crelocation-model=static -Ccode-model=large
endif

# scripts/tasklist/convert copies this file into a kernel, with the sources. A
# build against such a kernel finds the lock there, and makes only the tests.
ifeq ($(KBUILD_EXTMOD),)
obj-y += psrwlock.o
else ifdef CONFIG_PSRWLOCK
obj-m += tests/
else
obj-m += psrwlock.o tests/
endif

psrwlock-y := rust/psrwlock.o c_shim/module.o c_shim/helpers.o c_shim/compat.o
psrwlock-y += c_shim/qrcu.o c_shim/sleep.o
ifdef CONFIG_PREEMPT_RT
psrwlock-y += c_shim/rt.o
else
psrwlock-y += c_shim/contention.o c_shim/percpu.o c_shim/softirq.o
psrwlock-$(CONFIG_DEBUG_LOCK_ALLOC) += c_shim/lockdep.o
endif
psrwlock-$(CONFIG_DEBUG_LOCK_ALLOC) += c_shim/lockdep_common.o
psrwlock-$(CONFIG_LOCK_EVENT_COUNTS) += c_shim/events.o

# Rust sees the C half through bindgen. The headers need only the kernel's
# include paths and macros; the rest of its flags may be ones that clang lacks.
psrwlock_bindgen_cflags = \
	--target=$(shell $(CC) $(CLANG_FLAGS) -dumpmachine) \
	$(NOSTDINC_FLAGS) -I$(src)/c_shim/include $(LINUXINCLUDE) \
	$(filter -I% -D% -U% -std=% -m32 -m64 -fms-%,$(KBUILD_CPPFLAGS) $(KBUILD_CFLAGS)) \
	-include $(srctree)/include/linux/compiler_types.h \
	-D__BINDGEN__ -w -Wp,-MMD,$(depfile)

quiet_cmd_psrwlock_bindgen = BINDGEN $@
      cmd_psrwlock_bindgen = \
	$(BINDGEN) $< -o $@ --use-core --ctypes-prefix kernel::ffi \
		--no-layout-tests --no-doc-comments --no-prepend-enum-name \
		--no-recursive-allowlist --no-derive-debug \
		--allowlist-file '.*c_shim/.*' \
		-- $(psrwlock_bindgen_cflags)

targets += rust/bindings_generated.rs
clean-files += rust/libpsrwlock.rmeta

$(obj)/rust/bindings_generated.rs: $(src)/c_shim/helpers.h FORCE
	$(call if_changed_dep,psrwlock_bindgen)

$(obj)/rust/psrwlock.o: $(obj)/rust/bindings_generated.rs
$(obj)/rust/psrwlock.o: export PSRWLOCK_BINDINGS := $(abspath $(obj)/rust/bindings_generated.rs)

# The metadata is what `--extern psrwlock` finds in another Rust module.
RUSTFLAGS_rust/psrwlock.o += --emit=metadata=$(obj)/rust/libpsrwlock.rmeta

# A Rust module under tests/ needs that metadata. `make clean` does not, and reads no CONFIG_.
ifdef CONFIG_PSRWLOCK
$(obj)/tests: $(obj)/rust/libpsrwlock.rmeta

$(obj)/rust/libpsrwlock.rmeta: $(objtree)/kernel/locking/psrwlock/rust/libpsrwlock.rmeta
	$(Q)install -D -m 644 $< $@
else ifdef CONFIG_RUST
$(obj)/tests: $(obj)/rust/psrwlock.o
endif

# Say what is wrong with the kernel or its tools before a compiler trips over
# it. Every rule that compiles depends on FORCE.
ifneq ($(and $(KBUILD_EXTMOD),$(CONFIG_MODULES)),)
PHONY += psrwlock-preflight
FORCE $(obj)/tests: | psrwlock-preflight
psrwlock-preflight:
	@$(CONFIG_SHELL) $(src)/scripts/preflight.sh --bindgen
endif
