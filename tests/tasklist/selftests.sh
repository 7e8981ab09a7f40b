#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# In a guest: runs each selftest that is named, as COLLECTION/PROGRAM, in a
# section of its own. Fails only if one of them hangs.

tar -xf /selftests.tar -C /tmp || exit
# execveat runs scripts through the one, and expects to find the other.
ln -s /proc/self/fd /dev/fd
touch /tmp/exec/Makefile

for test; do
	echo "@section $test"
	cd "/tmp/${test%/*}" || exit
	command=./${test#*/}
	case $test in
	# Without root, it skips the case that takes many minutes to use up every PID.
	pidfd/pidfd_test) command="/usr/bin/setpriv --reuid=65534 $command" ;;
	# Its default is 10,000 rounds.
	pidfd/pidfd_poll_test) command="$command 300" ;;
	# It wants the exit code once poll() returns, but exit_notify() ends the poll
	# before release_task() records the code. So let no parent run in between.
	pidfd/pidfd_autoreap_test) command="taskset 1 /usr/bin/chrt --fifo 1 $command" ;;
	esac

	# Some tests signal their whole process group.
	# shellcheck disable=SC2086 # The command is several words.
	setsid timeout -s KILL 300 $command >/tmp/log 2>&1
	status=$?
	cat /tmp/log
	printf '\nexit status %d\n' $status
	[ $status != 137 ] || exit
done
