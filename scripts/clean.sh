#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC3013 # Every shell has -ef, and POSIX has had it since 2024.
#
# Removes what kbuild has left in the checkout, or in the folder that MO= named.
# Kbuild's own "clean" needs a kernel tree, which may be gone by now.
#
# Usage: clean.sh [MO]

set -eu

if [ -n "${1-}" ] && [ ! "$1" -ef . ]; then
	[ -e "$1" ] || exit 0
	if [ ! "$1/source" -ef . ]; then
		echo "$1 holds no build of this checkout, so nothing was removed." >&2
		exit 1
	fi
	cd "$1"
	[ ! -L psrwlock.mk ] || rm psrwlock.mk
fi

[ ! -L kernel-crates ] || rm kernel-crates

# A hidden folder may be git's or the tool's cache, and one with a link called
# "source" is a build with MO=.
find . -name '.tmp_*' -prune -exec rm -rf {} + -o \
	-type d ! -name . \( -name '.*' -o -name target -o -path ./out \
		-o -exec test -L {}/source \; \) -prune -o \
	-type f \( -name '*.[aios]' -o -name '*.ko' -o -name '*.ko.*' -o -name '*.mod' \
		-o -name '*.mod.c' -o -name '*.rmeta' -o -name '*.rsi' -o -name '*.ll' \
		-o -name '*.lst' -o -name '*.dwo' -o -name '*.su' -o -name '*.gcno' \
		-o -name '*.symtypes' -o -name '*.long-type-*.txt' -o -name '*.thinlto.bc' \
		-o -name '.*.cmd' -o -name '.*.d' -o -name '.*.tmp' -o -name Module.symvers \
		-o -name modules.order -o -name modules.nsdeps -o -name compile_commands.json \
		-o -name bindings_generated.rs -o -name features_generated \) -exec rm -f {} +
