#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# In a guest: runs each selftest that is named, as COLLECTION/PROGRAM, in a
# section of its own.

tar -xf /selftests.tar -C /tmp || exit
for test; do
	echo "@section $test"
	cd "/tmp/${test%/*}" || exit
	case $test in
	# Its 10,000 rounds take minutes in an emulator.
	pidfd/pidfd_poll_test) rounds=300 ;;
	*) rounds= ;;
	esac
	# Some tests signal their whole process group.
	setsid timeout -s KILL 120 "./${test#*/}" $rounds >/tmp/log 2>&1
	status=$?
	cat /tmp/log
	printf '\nexit status %d\n' $status
done
