#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# Runs a command in the toolchain's root. The caller has unshared the mount and
# PID namespaces, so the mounts and all children end with the command.
#
# Usage: enter.sh ROOT CACHE CHECKOUT VISITOR COMMAND...
#
# VISITOR is one more directory to show, or is empty.

set -eu
root=$1 cache=$2 checkout=$3 visitor=$4
shift 4

mount -t proc proc "$root/proc"
mount --rbind /dev "$root/dev"
mount -t tmpfs tmp "$root/tmp"
for dir in "$checkout" "$cache"; do
	mkdir -p "$root$dir"
	mount --rbind "$dir" "$root$dir"
done
if [ -n "$visitor" ]; then
	mkdir -p "$root/tmp/visitor"
	mount --rbind "$visitor" "$root/tmp/visitor"
fi
exec chroot "$root" env --chdir="$PWD" "$@"
