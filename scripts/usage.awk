# SPDX-License-Identifier: GPL-2.0
#
# Reads the usage with which each of the tool's commands opens, for the Makefile.
#
# Usage: awk -v want=help|variables -f usage.awk FILE...
#
# The variables come as assignments for make, one to a word:
# "tool-targets+=torture torture-options+=MINUTES".

function add(list, word) {
	print list "+=" word
}

function add_variables(line,    has_tree) {
	# Building against a kernel of the user's may take its choice of compilers.
	has_tree = line ~ /KDIR=<tree>/
	gsub(/_<[a-z]+>/, "_%", line)
	while (match(line, /[A-Z][A-Z_%]*=/)) {
		add(target "-options", substr(line, RSTART, RLENGTH - 1))
		line = substr(line, RSTART + RLENGTH)
	}
	if (has_tree)
		add(target "-options", "$(kbuild-options)")
}

$0 == "//! ```" {
	target = ""
}

previous == "//! ```text" && $2 == "make" {
	target = $3
	if (want == "variables")
		add("tool-targets", target)
}

target {
	line = substr($0, 5)
	# What the target does is indented by four columns, and more of its variables by more.
	is_prose = sub(/^    [^ ]/, "                &", line)
	if (want == "help")
		print line
	else if (!is_prose)
		add_variables(line)
}

{
	previous = $0
}
