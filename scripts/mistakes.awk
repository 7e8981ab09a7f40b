# SPDX-License-Identifier: GPL-2.0
#
# Prints the first mistake on make's command line, if there is one. Make itself
# ignores a variable that it does not use, and takes any file for a target.
#
# Usage: awk -f mistakes.awk GOALS VARIABLES TARGETS COMMON KBUILD
#
# TARGETS has a word like "torture:MINUTES" for each target, with commas between
# its variables. COMMON lists those that every target takes. A % in a name stands
# for any text, and a % alone means that other variables go on to kbuild. KBUILD
# lists those of kbuild's variables that some of our targets also take.

function min(a, b) {
	return a < b ? a : b
}

# How many letters must be added, dropped, changed or swapped to make a into b.
function distance(a, b,    d, i, j) {
	a = toupper(a)
	b = toupper(b)
	for (i = 0; i <= length(a); i++) {
		for (j = 0; j <= length(b); j++) {
			if (!i || !j) {
				d[i, j] = i + j
				continue
			}
			d[i, j] = min(d[i - 1, j], d[i, j - 1]) + 1
			d[i, j] = min(d[i, j], d[i - 1, j - 1] + (substr(a, i, 1) != substr(b, j, 1)))
			if (i > 1 && j > 1 && substr(a, i - 1, 2) == substr(b, j, 1) substr(b, j - 1, 1))
				d[i, j] = min(d[i, j], d[i - 2, j - 2] + 1)
		}
	}
	return d[length(a), length(b)]
}

# The word in the list that is most like name, if any is close enough.
function nearest(name, list,    words, count, i, best, limit) {
	count = split(list, words)
	limit = length(name) > 5 ? 2 : 1
	for (i = count; i > 0; i--) {
		if (length(words[i]) > 2 && words[i] !~ /%/ && distance(name, words[i]) <= limit) {
			best = words[i]
			limit = distance(name, best)
		}
	}
	return best
}

function is_in(name, list,    words, i) {
	for (i = split(list, words); i > 0; i--)
		if (words[i] != "%" && gsub(/%/, ".*", words[i]) >= 0 && name ~ "^" words[i] "$")
			return 1
	return 0
}

function refuse(message) {
	print message
	exit
}

function check_goal(goal,    guess) {
	if (goal in takes)
		return
	guess = goal == "install" ? "modules_install" : nearest(goal, targets)
	if (guess)
		refuse("there is no target '" goal "'. Did you mean 'make " guess "'? See 'make help'")
	refuse("there is no target '" goal "'. " \
	       (ARGV[2] ? "Put quotes around a value that has spaces, or see" : "See") " 'make help'")
}

# Says which targets take the variable, if any does.
function owner(name,    words, count, i, list) {
	count = split(targets, words)
	for (i = 1; i <= count; i++)
		if (is_in(name, takes[words[i]]))
			list = list (list ? ", " : name " is for ") "'make " words[i] "'"
	return list
}

function check_variable(name,    guess, message, list) {
	if (is_in(name, allowed " " ARGV[4]))
		return
	if (allowed ~ / %( |$)/) {
		# Kbuild may know it, unless it is one of ours and the target was forgotten.
		guess = nearest(name, allowed)
		if (is_in(name, ARGV[5]) || (!guess && (ARGV[1] || !owner(name))))
			return
	} else {
		guess = nearest(name, allowed " " ARGV[4])
	}
	message = "'make" (ARGV[1] ? " " ARGV[1] : "") "' does not take " name ". "
	if (guess)
		refuse(message "Did you mean " guess "? See 'make help'")
	guess = nearest(name, all)
	if (guess)
		message = message (guess == name ? "" : "Did you mean " guess "? ") owner(guess) ". "
	list = allowed
	gsub(/ %| +$/, "", list)
	gsub(/%/, "<module>", list)
	gsub(/ +/, ", ", list)
	refuse(message "This target takes " (list ? substr(list, 3) : "no variables"))
}

BEGIN {
	count = split(ARGV[3], entries)
	for (i = 1; i <= count; i++) {
		split(entries[i], halves, ":")
		gsub(/,/, " ", halves[2])
		takes[halves[1]] = halves[2]
		targets = targets " " halves[1]
		all = all " " halves[2]
	}

	count = split(ARGV[1] ? ARGV[1] : "modules", goals)
	for (i = 1; i <= count; i++) {
		check_goal(goals[i])
		allowed = allowed " " takes[goals[i]]
	}
	count = split(ARGV[2], variables)
	for (i = 1; i <= count; i++)
		check_variable(variables[i])
}
