# SPDX-License-Identifier: GPL-2.0
#
# Prints FILE:LINE: TEXT for each line of code that names tasklist_lock. With
# -v unconverted=1, leaves out the uses that are right for both kinds of lock.
# Goes after code.awk.

{ sub(/<linux\/tasklist_lock\.h>/, "", code) }

unconverted {
	gsub(/lockdep_(is|assert|assert_not)_held(_read|_write|_once)?\(&tasklist_lock\)/, "", code)
	gsub(/__(acquires|releases|must_hold|must_not_hold)(_shared)?\(&?tasklist_lock\)/, "", code)
}

code ~ /(^|[^A-Za-z0-9_])tasklist_lock([^A-Za-z0-9_]|$)/ {
	sub(/^[ \t]+/, "")
	print FILENAME ":" FNR ": " $0
}
