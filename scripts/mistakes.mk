# SPDX-License-Identifier: GPL-2.0
#
# Stops at the first mistake on the command line, before cargo or kbuild starts. Make itself
# ignores a variable that it does not use, and takes any file for a target.

targets := $(own-targets) $(tool-targets)
goals := $(or $(MAKECMDGOALS),$(.DEFAULT_GOAL))
taken := $(strip $(foreach goal,$(goals),$($(goal)-variables)))
taken-by-any := $(foreach target,$(targets),$($(target)-variables))

# Every target takes these. Make puts them in the environment, where the tool and cargo look.
common := PSRWLOCK_CACHE PSRWLOCK_MIRROR PSRWLOCK_SERIES PSRWLOCK_KVM CARGO CARGO_% \
	RUSTFLAGS RUSTUP_% RUST_% HOME PATH SHELL TMPDIR XDG_CACHE_HOME %_proxy %_PROXY

# A pattern for each way to drop, change, add or swap one letter. The colon moves along the word.
slips := sed -nE 's/[^[:alnum:]]/./g; s/^/:/; :next; h; s/:.//p; g; s/:././p; g; s/:/./p; g; \
	s/:(.)(.)/\2\1/p; g; /:$$/d; s/:(.)/\1:/; b next'
# The first word of $2 that the filter $3 leads to from $1. Too much is near a word of two letters.
like = $(firstword $(shell export LC_ALL=C; printf '%s\n' $(call quote,$1) | $3 | \
	{ printf '%s\n' $2 | grep -x '[^%]\{3,\}' | grep -ixf /dev/fd/3; } 3<&0))
# A name may be one slip away, and a long one two. For a very long one, that would take too long.
if-long := grep -x '.\{6,17\}'
nearest = $(or $(call like,$1,$2,$(slips)),$(call like,$1,$2,$(if-long) | $(slips) | $(slips)))

comma := ,
list = $(subst ~, ,$(subst $() ,$(comma) ,$(strip $1)))
owners = $(strip $(foreach it,$(targets),$(if $(filter $($(it)-variables),$1),'make~$(it)')))

# In these three, $1 is the mistake and $2 is the nearest name.
no-target = $(error there is no target '$1'. $(if $2,Did you mean 'make $2'? See,$(if \
	$(typed),Put quotes around a value that has spaces$(comma) or see,See)) 'make help')
not-taken = $(error '$(strip make $(MAKECMDGOALS))' does not take $1. $(if $2,Did you mean $2? \
	See 'make help',$(call elsewhere,$1,$(call nearest,$1,$(taken-by-any)))This target takes \
	$(or $(call list,$(subst %,<module>,$(taken))),no variables)))
elsewhere = $(if $2,$(if $(filter $2,$1),,Did you mean $2? )$2 is for $(call list,$(call owners,$2)). )

# Kbuild may know the variable, unless it is near one of ours, or its target was forgotten.
is-for-kbuild = $(and $(filter modules modules_install clean help,$(goals)),$(or \
	$(filter $(kbuild-variables),$1), \
	$(if $(call nearest,$1,$(taken))$(if $(MAKECMDGOALS),,$(call owners,$1)),,yes)))

$(foreach goal,$(filter-out $(targets),$(goals)),$(call no-target,$(goal),$(if \
	$(filter install,$(goal)),modules_install,$(call nearest,$(goal),$(targets)))))

# A make above this one hands down all its variables, so those are no mistake.
ifeq ($(MAKELEVEL),0)
$(foreach name,$(filter-out $(taken) $(common),$(typed)),$(if $(call is-for-kbuild,$(name)),, \
	$(call not-taken,$(name),$(call nearest,$(name),$(taken) $(common)))))
endif
