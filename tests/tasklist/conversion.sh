#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Tests of scripts/tasklist/convert. They work in the current directory, on an
# excerpt of a kernel: the files that name the lock, and a few more.
#
# Usage: conversion.sh prepare SOURCE, and then conversion.sh TEST

set -euo pipefail
checkout=$(realpath "$(dirname "$0")/../..")
convert=$checkout/scripts/tasklist/convert

fail() {
	echo "FAIL: $*" >&2
	exit 1
}

same() {
	diff -r --no-dereference --exclude=.git "$1" "$2" || fail "$1 and $2 differ"
}

# Makes `tree` a copy of $1.
start_from() {
	rm -rf tree before series
	cp -a "$1" tree
}

# Leaves the excerpt in `stock`, and its conversion in `converted`.
prepare() {
	local top=$PWD

	mkdir -p stock/rust
	(
		cd "$1"
		grep -rlwZ tasklist_lock . | xargs -0 cp --parents -t "$top/stock" \
			kernel/Kconfig.locks kernel/locking/Makefile kernel/sched/build_utility.c \
			kernel/locking/locktorture.c Documentation/locking/{index,locktorture}.rst
	)
	cp -a stock converted
	"$convert" converted
}

no_call_is_left() {
	local calls='^\s*(scoped_guard ?\()?(read|write)_(un)?lock(_irq)?(\(|, )&tasklist_lock'
	local new='^\s*(scoped_guard ?\()?tasklist_(read|write)_(un)?lock' before after

	before=$(grep -rhE --include='*.[ch]' "$calls" stock | wc -l)
	after=$(grep -rhE --include='*.[ch]' "$new" converted | wc -l)
	((before > 100 && after == before)) || fail "$before calls became $after"
	if grep -rE --include='*.[ch]' "$calls" converted; then
		fail "those calls are left"
	fi
	same "$checkout/rust" converted/kernel/locking/psrwlock/rust
}

twice_is_once() {
	start_from converted
	"$convert" tree | grep "converted already"
	same converted tree
}

an_old_conversion_is_updated() {
	start_from converted
	echo stale >>tree/kernel/locking/psrwlock/c_shim/module.c
	echo stale >tree/kernel/locking/psrwlock/rust/gone.rs
	sed -i 's/"psrwlock_any"/"stale"/' tree/kernel/locking/locktorture.c
	cp stock/kernel/sys.c tree/kernel/
	"$convert" tree
	same converted tree
}

the_series_applies() {
	local git=(git -C tree -c user.name=test -c user.email=test@localhost)

	start_from stock
	"${git[@]}" init --quiet
	"${git[@]}" add --all
	"${git[@]}" commit --quiet --message=stock
	"$convert" --patches series tree
	same stock tree
	"${git[@]}" am --whitespace=error "$PWD"/series/*.patch
	same converted tree
}

the_series_has_a_page_torture_rows_and_a_cover_letter() {
	local text

	start_from stock
	"$convert" --patches series tree
	for text in '^Subject: \[PATCH 0/5\] locking: ' '^  locktorture: Add' \
		'^16,000 .* [0-9]' 'make tasklist'; do
		grep -q "$text" series/0000-cover-letter.eml || fail "the letter lacks $text"
	done
	grep -qx '    psrwlock' converted/Documentation/locking/index.rst
	grep -q psrwlock_sift converted/Documentation/locking/locktorture.rst
	cmp "$checkout/scripts/tasklist/psrwlock.rst" converted/Documentation/locking/psrwlock.rst
	(($(grep -c 'psrwlock_[a-z]*_ops' converted/kernel/locking/locktorture.c) == 4)) ||
		fail "locktorture lacks the three rows, or their line in its table"
}

a_tree_without_documentation_is_converted() {
	start_from stock
	rm -r tree/Documentation
	"$convert" tree
	same converted/kernel tree/kernel
}

# refused MESSAGE ARGUMENT...
refused() {
	local message=$1 output
	shift

	rm -rf before
	cp -a tree before
	if output=$("$convert" "$@" 2>&1); then
		fail "convert $* succeeded"
	fi
	[[ $output == *"$message"* ]] || fail "wanted \"$message\", got: $output"
	same before tree
}

an_unknown_use_is_refused() {
	start_from stock
	cat >tree/kernel/odd.c <<-EOF
		#include <linux/sched/task.h>
		/* Only a comment: write_lock(&tasklist_lock) */
		void odd(void)
		{
		read_lock(&tasklist_lock);
		write_lock_bh(&tasklist_lock);
		}
	EOF
	refused $'uses of tasklist_lock:\nkernel/odd.c:6: write_lock_bh(&tasklist_lock);' tree
	refused "kernel/odd.c:6:" --patches series tree
	[[ ! -e series ]] || fail "a refusal left a series"
}

a_strange_tree_is_refused() {
	start_from stock
	sed -i 's/DEFINE_RWLOCK(tasklist_lock)/DEFINE_SPINLOCK(tasklist_lock)/' tree/kernel/fork.c
	refused 'kernel/fork.c: cannot find "DEFINE_RWLOCK(tasklist_lock)"' tree
	touch tree/include/linux/psrwlock.h
	refused "an include/linux/psrwlock.h of its own" tree
	refused "tree is in the way" --patches tree tree
	refused "Is it a kernel tree?" tree/kernel
	refused "nowhere is not a directory" nowhere
	refused "Usage:" --what tree
}

"$@"
