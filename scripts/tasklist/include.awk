# SPDX-License-Identifier: GPL-2.0
#
# Prints the number of the line after which a file can take one more #include:
# its last unconditional <linux/...> one ahead of the code, or else the last
# unconditional blank line there. Goes after code.awk.

# A header's include guard is no condition.
FNR == 1 { depth = 0 }
FILENAME ~ /\.h$/ && !directives && code ~ /^#ifndef/ { depth = -1 }

code ~ /^[ \t]*#/ { directives++ }
code ~ /^[ \t]*#[ \t]*if/ { depth++ }
code ~ /^[ \t]*#[ \t]*endif/ { depth-- }

!depth && code ~ /^#include <linux\// && !in_comment { include = FNR }
!depth && !NF && !in_comment { blank = FNR }

!continued && code ~ /^[ \t]*[^# \t]/ { exit }
{ continued = /\\$/ }

END { print include ? include : blank + 0 }
