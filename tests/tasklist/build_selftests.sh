#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Builds collections of the kernel's selftests in the current directory. Leaves
# selftests.tar, and in `list` the programs that built, as COLLECTION/PROGRAM.
#
# Usage: build_selftests.sh SOURCE COLLECTION...

set -euo pipefail
source=$1
shift

make -s -C "$source" -j"$(nproc)" O="$PWD/headers" headers
: >list
for collection; do
	mkdir -p "$collection"
	make=(make -s -C "$source/tools/testing/selftests/$collection" OUTPUT="$PWD/$collection"
		KHDR_INCLUDES="-isystem $PWD/headers/usr/include" COLLECTION="$collection")
	"${make[@]}" -j"$(nproc)" --keep-going || echo "Some of $collection does not build."
	for test in $("${make[@]}" emit_tests | sed -n "s|^$collection:|$collection/|p"); do
		[[ ! -x $test ]] || echo "$test" >>list
	done
	grep -q "^$collection/" list
done
tar -cf selftests.tar "$@"
