#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# In a guest: runs each stress-ng stressor that is named, in a section of its
# own, and prints a KTAP line for it. A stressor that did no work is not ok.
#
# Each runs for a number of operations, so that a slow host tests no less.

cd /tmp || exit
for stressor; do
	echo "@section $stressor"
	# The exec stressor is for ordinary users only.
	user=0
	[ "$stressor" != exec ] || user=65534
	case $stressor in
	kill | wait | ptrace) ops=400 ;;
	*) ops=40 ;;
	esac

	/usr/bin/setpriv --reuid=$user stress-ng "--$stressor" 4 "--$stressor-ops" $ops \
		--timeout 300 --verify --metrics-brief \
		--clone-max 8 --exec-max 4 --zombie-max 8 >log 2>&1
	status=$?
	cat log
	awk -v name="$stressor" '
		$2 == "metrc:" && $4 == name && $5 > 0 { worked = 1 }
		END { print (worked ? "ok" : "not ok"), 1, name }' log
	echo "exit status $status"
done
