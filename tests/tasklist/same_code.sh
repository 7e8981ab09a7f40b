#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Shows that a converted file compiles to the code of the stock one while the
# option is off. Runs where `conversion.sh prepare` has.
#
# Usage: same_code.sh build SOURCE BUILD    compiles the stock objects
#        same_code.sh compare SOURCE BUILD  compiles the converted ones likewise

set -euo pipefail
action=$1 source=$2 build=$3 converted=$PWD/converted

# With these, x86-64 builds all users of the lock but other architectures' and
# the deadline monitors.
options=(FUNCTION_TRACER FUNCTION_GRAPH_TRACER KALLSYMS_ALL LIVEPATCH PROC_CHILDREN SCHED_CORE
	UCLAMP_TASK X86_CPU_RESCTRL)

objects() {
	(cd "$converted" && grep -rl --include='*.c' '<linux/tasklist_lock\.h>' .) | cut -c3- |
		grep -vE '^(arch/(s390|sh|um)|drivers/resctrl)/' |
		sed 's/core_sched\.c$/build_utility.c/; s/\.c$/.o/' | sort
}

build() {
	local make=(make -s -C "$source" -j"$(nproc)" ARCH=x86_64 O="$build")

	"${make[@]}" defconfig
	printf 'CONFIG_%s=y\n' "${options[@]}" >>"$build/.config"
	"${make[@]}" olddefconfig
	objects | xargs "${make[@]}"
}

# The instructions and what they refer to. Some names end in a serial number.
code() {
	objdump --disassemble --reloc "$1" | sed -E '1,3d; s/(__UNIQUE_ID_[a-z_A-Z]*)[0-9]+/\1/g'
}

# Repeats kbuild's command, with the converted files ahead of the stock ones.
compare() {
	local all object stem command first stock ours

	cd "$build"
	all=$(objects)
	[[ -n $all ]]
	for object in $all; do
		stem=${object%.o}
		first="-I$converted/include -iquote $source/${stem%/*} -fmacro-prefix-map=$converted/="
		command=$(sed -n '1s/^[^ ]* := *gcc //p' "${stem%/*}/.${stem##*/}.o.cmd")
		command=${command//"$source/$stem.c"/$converted/$stem.c}
		command=${command//" $object"/ $converted/$object}
		sh -ec "gcc $first ${command/-Wp,-MMD,*.o.d/-Wp,-MMD,$converted/$stem.d}"
		grep -q "$converted/include/linux/tasklist_lock.h" "$converted/$stem.d"
		stock=$(code "$object")
		ours=$(code "$converted/$object")
		diff <(echo "$stock") <(echo "$ours")
		echo "same: $object"
	done
}

case $action in
build) build ;;
compare) compare ;;
*) exit 2 ;;
esac
