#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# Explains what would stop a module with Rust in it from building, before a
# compiler fails less clearly. Kbuild and psrwlock.mk run it in kbuild's
# environment.
#
# Usage: preflight.sh [--bindgen] [METADATA...]
#        preflight.sh --series
#
# METADATA names crates beside the kernel's that rustc will have to read. With
# --series it checks only the kernel's version, and so needs no build.

set -eu
export LC_ALL=C
: "${objtree:?} ${VERSION:?} ${PATCHLEVEL:?}"
kernel=$(cd "$objtree" && pwd)

# Documentation/kernels.rst says what ran on each.
tested="6.12 7.3"

refuse() {
	printf '\n*** psrwlock: %s\n*** Cure: %s\n\n' "$1" "$2" >&2
	exit 1
}

enabled() {
	grep -qx "CONFIG_$1=y" "$kernel/include/config/auto.conf"
}

check_version() {
	[ $((VERSION * 100 + PATCHLEVEL)) -ge 612 ] ||
		refuse "the kernel in $kernel is Linux $VERSION.$PATCHLEVEL, whose Rust is too young for psrwlock." \
			"build against Linux 6.12 or later."
}

# Kbuild tests for what the lock needs, so any other series is likely to work.
note_version() {
	case " $tested " in
	*" $VERSION.$PATCHLEVEL "*) ;;
	*) echo "psrwlock: Linux $VERSION.$PATCHLEVEL is not among the series that were tested ($tested)." \
		"Load test_psrwlock before you rely on the lock." >&2 ;;
	esac
}

check_config() {
	if ! enabled RUST && enabled RUST_IS_AVAILABLE; then
		refuse "the kernel in $kernel has CONFIG_RUST_IS_AVAILABLE, which only says that it could have had Rust, but not CONFIG_RUST." \
			"build a kernel with CONFIG_RUST=y. If menuconfig hides the option, its help lists the ones that conflict."
	elif ! enabled RUST; then
		refuse "the kernel in $kernel was built without CONFIG_RUST." \
			"install what 'make rustavailable' asks for in the kernel's source, and build it with CONFIG_RUST=y."
	elif enabled MODVERSIONS && ! enabled EXTENDED_MODVERSIONS; then
		refuse "the kernel in $kernel has CONFIG_MODVERSIONS in a form that cannot hold Rust's long symbol names." \
			"build it with CONFIG_EXTENDED_MODVERSIONS=y, or without CONFIG_MODVERSIONS."
	fi
}

check_crates() {
	needed="libcore.rmeta libcompiler_builtins.rmeta libbindings.rmeta libkernel.rmeta libmacros.so"
	# A kernel that has split these off needs their macro libraries too.
	[ ! -e "$kernel/rust/libpin_init.rmeta" ] || needed="$needed libpin_init_internal.so"
	[ ! -e "$kernel/rust/libzerocopy.rmeta" ] || needed="$needed libzerocopy_derive.so"

	missing=
	for file in $needed; do
		[ -e "$kernel/rust/$file" ] || [ -e "$kernel/rust/${file%.so}.dylib" ] ||
			missing="$missing rust/$file"
	done
	[ -z "$missing" ] ||
		refuse "$kernel lacks the kernel's compiled Rust crates:$missing. Many headers packages leave them out." \
			"install your distribution's package of Rust files for this kernel, or set KDIR to the tree that it was built in."
}

# The compiler that wrote the metadata $1, in the words of `rustc --version`.
# The configuration may have been refreshed since, so it cannot be trusted.
writer_of() {
	head -c 256 "$1" | tr -c '[:print:]' '\n' | sed -n 's/^.*\(rustc [0-9]\)/\1/p' | head -n 1
}

check_rustc() {
	wanted=$(writer_of "$kernel/rust/libkernel.rmeta")
	found=$(${RUSTC:?} --version 2>/dev/null) ||
		refuse "cannot run the Rust compiler '$RUSTC'." \
			"install ${wanted:-rustc}, which built the kernel, or name it with RUSTC=<path>."

	for file in "$kernel/rust/libcore.rmeta" "$kernel/rust/libkernel.rmeta" "$@"; do
		wanted=$(writer_of "$file")
		# A format that this script cannot read is left to rustc.
		[ "${wanted:-$found}" = "$found" ] ||
			refuse "$file was written by $wanted, and no other compiler can read it. '$RUSTC' is $found." \
				"name that very compiler with RUSTC=<path>, or build the file again with this one."
	done

	printf '%s\n' "rustc 1.84" "$found" | sort -C -V ||
		refuse "the kernel in $kernel was built with $found, which is too old for psrwlock." \
			"build the kernel with rustc 1.84 or later."
}

check_bindgen() {
	${BINDGEN:?} --version >/dev/null 2>&1 ||
		refuse "cannot run '$BINDGEN', which turns the C headers into Rust." \
			"install bindgen (as a package, or with 'cargo install --locked bindgen-cli'), or name it with BINDGEN=<path>."
}

check_version
if [ "${1-}" = --series ]; then
	note_version
	exit
fi
check_config
check_crates
if [ "${1-}" = --bindgen ]; then
	shift
	check_bindgen
	check_rustc "$@"
	note_version
else
	check_rustc "$@"
fi
