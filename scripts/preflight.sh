#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# Explains what would stop a module with Rust in it from building, before a
# compiler fails less clearly. Kbuild and psrwlock.mk run it in kbuild's
# environment.
#
# Usage: preflight.sh --own [CRATES]
#        preflight.sh --user CRATES METADATA
#        preflight.sh --series
#
# --own is for psrwlock itself, and --user for a module that needs its METADATA.
# CRATES is empty unless the kernel's tree lacks its Rust crates. Then it is where
# they are instead, and --own makes them if it can. With --series it checks only
# the kernel's version, and so needs no build.

set -eu
export LC_ALL=C
: "${objtree:?} ${VERSION:?} ${PATCHLEVEL:?}"
kernel=$(cd "$objtree" && pwd -P)

# Documentation/kernels.rst says what ran on each.
tested="6.12 6.18 7.2 7.3"

refuse() {
	printf '\n*** psrwlock: %s\n*** Cure: %s\n\n' "$1" "$2" >&2
	exit 1
}

has() {
	command -v "$1" >/dev/null
}

enabled() {
	grep -qx "CONFIG_$1=y" "$kernel/include/config/auto.conf"
}

# The version of the Debian package that the kernel came from, if it came from one.
debian_version=$(sed -n 's/^#define LINUX_PACKAGE_ID " Debian \(.*\)"$/\1/p' \
	"$kernel/include/generated/package.h" 2>/dev/null) || :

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
	if ! enabled RUST && enabled X86_64 && [ -n "$debian_version" ]; then
		refuse "Debian built the kernel in $kernel without CONFIG_RUST." \
			"boot one that has it. On Debian 13, with backports among apt's sources: sudo apt-get install -t trixie-backports linux-image-amd64 linux-headers-amd64."
	elif ! enabled RUST && enabled RUST_IS_AVAILABLE; then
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
	[ ! -e "$crates/libpin_init.rmeta" ] || needed="$needed libpin_init_internal.so"
	[ ! -e "$crates/libzerocopy.rmeta" ] || needed="$needed libzerocopy_derive.so"

	missing=
	for file in $needed; do
		[ -e "$crates/$file" ] || [ -e "$crates/${file%.so}.dylib" ] ||
			missing="$missing rust/$file"
	done
	[ -z "$missing" ] ||
		refuse "$kernel lacks the kernel's compiled Rust crates:$missing. Many headers packages leave them out." \
			"set KDIR to the tree that the kernel was built in."
}

# The compiler that wrote the metadata $1, in the words of `rustc --version`.
# The configuration may have been refreshed since, so it cannot be trusted.
writer_of() {
	head -c 256 "$1" | tr -c '[:print:]' '\n' | sed -n 's/^.*\(rustc [0-9]\)/\1/p' | head -n 1
}

check_rustc() {
	wanted=$(writer_of "$crates/libkernel.rmeta")
	found=$(${RUSTC:?} --version 2>/dev/null) ||
		refuse "cannot run the Rust compiler '$RUSTC'." \
			"install ${wanted:-rustc}, which built the kernel, or name it with RUSTC=<path>."

	for file in "$crates/libcore.rmeta" "$crates/libkernel.rmeta" "$@"; do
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
crates=$kernel/rust
case $1 in
--series)
	note_version
	;;
--own)
	check_config
	# shellcheck source=scripts/kernel-crates.sh
	. "$(dirname "$0")/kernel-crates.sh"
	if [ ! -e "$crates/libkernel.rmeta" ] && can_make_crates; then
		provide_crates "${2-}"
		if [ -z "${2-}" ]; then
			note_version
			exit
		fi
		crates=$2
	fi
	check_crates
	check_bindgen
	check_rustc
	note_version
	;;
--user)
	check_config
	crates=${2:-$crates}
	[ -z "$2" ] || [ -e "$2/libkernel.rmeta" ] ||
		refuse "neither $kernel nor ${2%/*} has the kernel's compiled Rust crates." \
			"build psrwlock for this kernel again, which makes them where it can."
	check_crates
	check_rustc "$3"
	;;
esac
