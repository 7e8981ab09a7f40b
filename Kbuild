# SPDX-License-Identifier: GPL-2.0

# Not subdir-ccflags-y: with CONFIG_RUST_INLINE_HELPERS clang gets those for Rust too,
# and refuses an include path that it has no use for.
KBUILD_CPPFLAGS += -I$(src)/c_shim/include

ifneq ($(KBUILD_EXTMOD),)
psrwlock-dir := $(abspath $(obj))
include $(src)/scripts/kernel-crates.mk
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
psrwlock-y += c_shim/owner.o c_shim/qrcu.o c_shim/sleep.o
psrwlock-$(and $(CONFIG_DETECT_HUNG_TASK),$(CONFIG_TRACEPOINTS)) += c_shim/hung_task.o
ifdef CONFIG_PREEMPT_RT
psrwlock-y += c_shim/rt.o
else
psrwlock-y += c_shim/contention.o c_shim/percpu.o c_shim/softirq.o
psrwlock-$(CONFIG_DEBUG_LOCK_ALLOC) += c_shim/lockdep.o
endif
psrwlock-$(CONFIG_DEBUG_LOCK_ALLOC) += c_shim/lockdep_common.o
psrwlock-$(CONFIG_LOCK_EVENT_COUNTS) += c_shim/events.o

# Every test of what the kernel has. Nothing else in the lock asks which series it is.
# <linux/psrwlock/series.h> and rust/linux/compat.rs supply what is missing.
ccflags-y += $(if $(wildcard $(srctree)/include/linux/interrupt_rc.h),,-DPSRWLOCK_NO_INTERRUPT_RC)

psrwlock_rust_has = echo 'use $1 as _;' | \
	$(rust_common_cmd) --cap-lints=allow --emit=metadata=$(tmp-target) - 2>/dev/null
psrwlock_c_holds = echo 'static_assert($2);' | \
	$(CC) $(c_flags) -include $1 -fsyntax-only -x c - 2>/dev/null

# The sanitizers need to see each access, which they do only in C.
psrwlock_x86_atomic := $(if $(CONFIG_KASAN)$(CONFIG_KCSAN),,$(CONFIG_X86_64))

# rust/linux/x86_preempt.rs needs a per-CPU count of this form, which nobody watches.
psrwlock_x86_count := sizeof(__preempt_count) == 8 && PREEMPT_NEED_RESCHED == 1ULL << 63
ifeq ($(CONFIG_DEBUG_PREEMPT)$(CONFIG_TRACE_PREEMPT_TOGGLE)$(CONFIG_PREEMPT_RT),)
psrwlock_x86_preempt := $(and $(CONFIG_X86),$(CONFIG_SMP),$(CONFIG_PREEMPTION))
endif

quiet_cmd_psrwlock_features = PROBE   $@
      cmd_psrwlock_features = { \
	$(call psrwlock_rust_has,pin_init::PinInit) || echo NO_PIN_INIT_CRATE; \
	$(call psrwlock_rust_has,pin_init::Wrapper) || echo NO_WRAPPER; \
	if $(call psrwlock_rust_has,kernel::sync::atomic::Atomic); then \
		echo $(if $(psrwlock_x86_atomic),X86_ATOMIC); else echo NO_ATOMIC; fi; \
	$(if $(psrwlock_x86_preempt), \
		! $(call psrwlock_c_holds,linux/preempt.h,$(psrwlock_x86_count)) || echo X86_PREEMPT;) \
	} >$@; rm -f $(tmp-target) $(depfile)

targets += rust/features_generated

$(obj)/rust/features_generated: $(or $(psrwlock-crates),$(objtree)/rust)/libkernel.rmeta \
		$(objtree)/include/config/auto.conf FORCE
	$(call if_changed,psrwlock_features)

# Only a recipe may expand this, since the file is made first.
psrwlock_features = $(addprefix PSRWLOCK_,$(shell cat $(obj)/rust/features_generated))

$(obj)/c_shim/compat.o $(obj)/rust/bindings_generated.rs: $(obj)/rust/features_generated
CFLAGS_c_shim/compat.o = $(addprefix -D,$(psrwlock_features))
RUSTFLAGS_rust/psrwlock.o = $(addprefix --cfg=,$(psrwlock_features))

# Rust sees the C half through bindgen. The headers need only the kernel's
# include paths and macros; the rest of its flags may be ones that clang lacks.
psrwlock_bindgen_cflags = \
	--target=$(shell $(CC) $(CLANG_FLAGS) -dumpmachine) \
	$(NOSTDINC_FLAGS) -I$(src)/c_shim/include $(LINUXINCLUDE) \
	$(filter -I% -D% -U% -std=% -m32 -m64 -fms-%,$(KBUILD_CPPFLAGS) $(KBUILD_CFLAGS)) \
	-include $(srctree)/include/linux/compiler_types.h \
	$(addprefix -D,$(psrwlock_features)) -D__BINDGEN__ -w -Wp,-MMD,$(depfile)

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
	@$(CONFIG_SHELL) $(src)/scripts/preflight.sh --own $(psrwlock-crates)

ifdef psrwlock-crates
$(psrwlock-crates)/libkernel.rmeta: psrwlock-preflight
	@:
endif
endif
