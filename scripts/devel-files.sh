#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# Installs or removes what another module needs to build against psrwlock. The
# files keep their places, so that psrwlock.mk works wherever it is.
#
# Usage: devel-files.sh install FROM TO [BUILD]
#        devel-files.sh remove DIR
#
# BUILD is the folder that kbuild wrote to, if that was not FROM.

set -eu
sources="psrwlock.mk scripts/kernel-crates.mk scripts/preflight.sh"
products="Module.symvers rust/libpsrwlock.rmeta"

fail() {
	echo "psrwlock: $1" >&2
	exit 1
}

remove() {
	[ -e "$1" ] || return 0
	if [ ! -f "$1/psrwlock.mk" ] || [ -e "$1/Kbuild" ]; then
		fail "$1 is not an installed psrwlock: move it away."
	fi
	rm -rf "$1"
}

case ${1-}/$# in
install/[34])
	build=${4-$2}
	for file in $products; do
		[ -f "$build/$file" ] || fail "$file is missing from $build: run make first."
	done
	remove "$3"
	for file in $products; do
		install -D -m 644 "$build/$file" "$3/$file"
	done
	# The crate's metadata is of use only with the very crates that it was built on.
	[ ! -e "$build/kernel-crates" ] || install -D -m 644 -t "$3/kernel-crates" "$build"/kernel-crates/*
	for file in $sources; do
		install -D -m 644 "$2/$file" "$3/$file"
	done
	for dir in c_shim/include/linux c_shim/include/linux/psrwlock; do
		install -D -m 644 -t "$3/$dir" "$2/$dir"/*.h
	done
	;;
remove/2)
	remove "$2"
	;;
*)
	fail "usage: $0 install FROM TO [BUILD] | remove DIR"
	;;
esac
