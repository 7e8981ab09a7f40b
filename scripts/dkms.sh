#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# DKMS runs from the kernel packages' own scripts, so a build that fails leaves
# them half configured. This has it skip such a kernel, with one line that says why.
#
# Usage: dkms.sh check RELEASE KDIR
#        dkms.sh build RELEASE KDIR JOBS TERMINAL
#
# "check" compiles nothing, and finds the known causes. "build" catches the rest.
# DKMS logs what that prints, so the line goes to the file TERMINAL as well.

set -eu
release=$2 kdir=$3
export PSRWLOCK_CACHE=/var/cache/psrwlock

# What DKMS takes for "not meant for this kernel".
skipped=77

# Makes one line of the build's output $1.
explain() {
	why=$(printf '%s\n' "$1" | sed -n 's/^\*\*\* \(psrwlock: \)\{0,1\}//p' | head -n 2 | paste -sd ' ')
	echo "psrwlock: skipping Linux $release:" \
		"${why:-the build failed. Cure: mend or report the first error in $PWD/make.log.}" \
		"To try this kernel again, run 'sudo dkms autoinstall -k $release'."
}

case $1 in
check)
	# DKMS itself says so if there are no headers.
	[ -d "$kdir" ] || exit 0
	rest=${release#*.}
	if said=$(objtree=$kdir VERSION=${release%%.*} PATCHLEVEL=${rest%%[!0-9]*} RUSTC=rustc \
		BINDGEN=bindgen sh "${0%/*}/preflight.sh" --own 2>&1); then
		# The build's own notice goes only to a log.
		[ -z "$said" ] || echo "$said" >&2
		exit 0
	fi
	# A check that broke down leaves the verdict to the build.
	case $said in *'*** psrwlock: '*) ;; *) exit 0 ;; esac
	explain "$said" >&2
	;;
build)
	# DKMS adds this to its own make, which should then find nothing to do.
	llvm=$(sed -n 's/^CONFIG_CC_IS_CLANG=y/LLVM=1/p' "$kdir/.config")
	status=0
	said=$(make -j"$4" KERNELRELEASE="$release" KDIR="$kdir" ${llvm:+"$llvm"} 2>&1) || status=$?
	printf '%s\n' "$said"
	[ $status != 0 ] || exit 0
	explain "$said"
	{ echo && explain "$said"; } 2>/dev/null >>"$5" || :
	;;
esac
exit $skipped
