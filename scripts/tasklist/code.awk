# SPDX-License-Identifier: GPL-2.0
#
# Sets `code` to the current line without its comments and literals, for the
# program that is given after this one.

FNR == 1 { in_comment = 0 }

{
	code = ""
	rest = $0
	while (rest != "") {
		if (in_comment) {
			if (!match(rest, /\*\//))
				break
			in_comment = 0
		} else if (match(rest, /\/\*|\/\/.*|"([^"\\]|\\.)*"|'([^'\\]|\\.)'/)) {
			code = code substr(rest, 1, RSTART - 1) " "
			in_comment = substr(rest, RSTART, 2) == "/*"
		} else {
			code = code rest
			break
		}
		rest = substr(rest, RSTART + RLENGTH)
	}
}
