#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# Says what this machine lacks for the tool in scripts/, and the command that
# cures it. It changes nothing. Run it at the top of the checkout.
#
# Usage: host-check.sh CHECK...
#
#   tool       what it takes to compile the tool
#   toolchain  what it takes to make and enter the toolchain. Prints "user" if
#              that needs a user namespace, and "root" if it does not.

set -eu

# The same as in scripts/src/toolchain/mod.rs and scripts/src/host/cache.rs.
system_path=/usr/sbin:/usr/bin:/sbin:/bin
cache=${PSRWLOCK_CACHE:-${XDG_CACHE_HOME:-${HOME-}/.cache}/psrwlock}

refuse() {
	printf '\n*** psrwlock: %s\n*** Cure: %s\n\n' "$1" "$2" >&2
	exit 1
}

has() {
	command -v "$1" >/dev/null
}

# The command that installs the packages $1, which Fedora and its kin call $2.
installing() {
	PATH=$system_path
	if has apt-get; then
		echo "sudo apt-get install $1"
	elif has dnf; then
		echo "sudo dnf install ${2-$1}"
	elif has pacman; then
		echo "sudo pacman -S $1"
	else
		echo "install your distribution's packages for: $1"
	fi
}

check_writable() {
	for dir; do
		[ ! -e "$dir" ] || [ -w "$dir" ] ||
			refuse "you cannot write to $dir. An earlier run with sudo may have made it." \
				"sudo chown -R $(id -u):$(id -g) '$dir'"
	done
}

check_tool() {
	has "${CARGO:-cargo}" ||
		refuse "this target needs cargo, from Rust 1.89 or later." "install it with rustup."
	has cc || refuse "cargo needs a C linker, and there is no cc." "$(installing gcc)"
	check_writable "$PWD/out" "$PWD/scripts/target"
}

check_bootstrap() {
	for made in "$cache"/toolchain/*/.complete; do
		[ ! -e "$made" ] || return 0
	done
	has debootstrap || { has apt-get && has dpkg-deb; } ||
		refuse "making the toolchain needs debootstrap, or apt to fetch it with." \
			"$(installing debootstrap)"
	for keyring in /usr/share/keyrings/debian-archive-keyring.*; do
		[ -e "$keyring" ] || refuse "making the toolchain needs Debian's keys." \
			"$(installing debian-archive-keyring debian-keyring)"
	done
}

may_unshare() {
	said=$(unshare "$@" --mount-proc --pid --net --fork true 2>&1)
}

# Refuses if the sysctl $1 is $2, and advises $3.
check_sysctl() {
	[ "$(cat "/proc/sys/$(echo "$1" | tr . /)" 2>/dev/null)" != "$2" ] ||
		refuse "the toolchain needs user namespaces, which this machine forbids: $1 is $2." \
			"sudo sysctl -w $1=$3"
}

check_namespaces() {
	if may_unshare; then
		echo root
	elif may_unshare --map-root-user; then
		echo user
	else
		check_sysctl user.max_user_namespaces 0 15000
		check_sysctl kernel.unprivileged_userns_clone 0 1
		check_sysctl kernel.apparmor_restrict_unprivileged_userns 1 0
		refuse "the toolchain needs namespaces of its own, and cannot have them: $said" \
			"if this is a container, start it with --privileged. Otherwise use a kernel with CONFIG_USER_NS, or run as root."
	fi
}

check_toolchain() (
	[ "$(uname -m)" = x86_64 ] ||
		refuse "the toolchain needs an x86-64 machine." \
			"build against a kernel of your own with 'make KDIR=<tree>', which works anywhere."
	check_writable "$cache" "$cache/locks" "$cache/scratch"
	PATH=$PATH:$system_path
	check_bootstrap
	PATH=$system_path
	for program in unshare setpriv mount; do
		has $program || refuse "the toolchain needs $program." "$(installing util-linux)"
	done
	check_namespaces
)

for check; do
	"check_$check"
done
