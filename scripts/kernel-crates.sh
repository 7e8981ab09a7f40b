# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh disable=SC2154 # The variables are preflight.sh's.
#
# Debian's kernels have Rust, but no package has the metadata of their crates,
# without which rustc cannot compile a module. This part of preflight.sh makes
# it again, from the kernel's source package, and keeps it in a cache.
#
# The result describes the packaged kernel because the inputs are that kernel's:
# the same version of the source, the same rustc, and the configuration and the
# generated headers of the headers package, which Kconfig never sees again. As a
# check, the crates must define exactly the Rust symbols that the kernel exports.

source_package=linux-source-$VERSION.$PATCHLEVEL
cache=$(realpath -m "${PSRWLOCK_CACHE:-${XDG_CACHE_HOME:-${HOME-}/.cache}/psrwlock}/kernel-crates")

# With inlined helpers, kbuild looks for more files in the kernel's own tree.
can_make_crates() {
	[ -n "$debian_version" ] && has dpkg-query && ! enabled RUST_INLINE_HELPERS
}

check_crate_tools() {
	cure="sudo apt-get install rustc rust-src bindgen xz-utils."
	for program in "${RUSTC:?}" "${BINDGEN:?}" xz; do
		has "$program" ||
			refuse "Debian's kernel needs its Rust crates made, and there is no $program." "$cure"
	done
	wanted=$(sed -n 's/^CONFIG_RUSTC_VERSION_TEXT=//p' "$kernel/include/config/auto.conf")
	found=$($RUSTC --version) || :
	[ "$found" = "$wanted" ] ||
		refuse "the kernel in $kernel was built by $wanted, and '$RUSTC' is $found." \
			"install that version of Debian's rustc and rust-src, and name it with RUSTC=/usr/bin/rustc."
	library=${RUST_LIB_SRC:-$($RUSTC --print sysroot)/lib/rustlib/src/rust/library}
	[ -e "$library/core/src/lib.rs" ] ||
		refuse "Debian's kernel needs its Rust crates made, and the source of core is missing." "$cure"
}

source_is_installed() {
	[ "$(dpkg-query -W -f '${Version}' "$source_package" 2>/dev/null)" = "$debian_version" ] &&
		[ -e "/usr/src/$source_package.tar.xz" ]
}

# This takes none of apt's locks, so it also works while apt installs the headers.
download_source() {
	apt-get -o Dir::Cache::pkgcache= download "$@" "$source_package=$debian_version"
}

check_source() {
	source_is_installed || download_source --print-uris >/dev/null 2>&1 ||
		refuse "Debian's kernel needs its Rust crates made from $source_package $debian_version, which apt cannot find." \
			"run 'sudo apt-get update'. If the archive has dropped that version, move to its newest kernel."
}

source_tarball() {
	if source_is_installed; then
		cat "/usr/src/$source_package.tar.xz"
	else
		download_source >&2
		dpkg-deb --fsys-tarfile ./*.deb | tar -xO "./usr/src/$source_package.tar.xz"
	fi
}

# Fills linux/ in the current folder, and builds the crates there.
compile_crates() {
	mkdir linux
	# The bindings take in a few private headers, but none of the huge ones for GPUs.
	source_tarball | tar -xJ -C linux --strip-components=1 --no-same-owner --wildcards \
		--exclude='*/drivers/gpu' '*.h' --no-wildcards-match-slash \
		'*/Makefile' '*/arch' '*/include' '*/rust' '*/scripts'
	# The configuration, the generated headers, and programs such as objtool.
	tar -ch -C "$kernel" . | tar -x -C linux --no-same-owner --skip-old-files
	cat >linux/crates.mk <<-'END'
		include Makefile
		target: ; $(if $(CONFIG_X86),$(Q)$(MAKE) $(build)=scripts scripts/target.json)
		crates: target; $(Q)$(MAKE) $(build)=rust rust/kernel.o
	END
	# The kbuild that called us has filled the environment.
	env -i PATH="$PATH" HOME="${HOME-}" RUST_LIB_SRC="$library" \
		make -C linux -f crates.mk -j"$(nproc)" --no-print-directory \
		may-sync-config= need-compiler=1 RUSTC="$RUSTC" HOSTRUSTC="$RUSTC" BINDGEN="$BINDGEN" crates
}

# A mangled name holds a hash of its crate and compiler, and the item's place in the source.
symbols_match() {
	awk '$2 ~ /^_R/ && $3 == "vmlinux" { print $2 }' "$kernel/Module.symvers" | sort >exported
	nm -g --defined-only linux/rust/core.o linux/rust/bindings.o linux/rust/kernel.o |
		awk '$2 ~ /^[TRDB]$/ && $3 ~ /^_R/ { print $3 }' | sort >defined
	[ -s exported ] && diff exported defined
}

# Makes the cache's entry $1, which appears only once it is whole.
make_crates() {
	echo "psrwlock: making the Rust crates of this kernel from $source_package $debian_version." \
		"That takes a few minutes, once." >&2
	work=$1.work log=$1.log
	trap 'rm -rf "$work"' EXIT
	trap 'exit 1' HUP INT TERM
	rm -rf "$work"
	mkdir -p "$work/crates"

	# A shell ignores -e in a command whose status it tests.
	set +e
	(set -e; cd "$work"; compile_crates) >"$log" 2>&1
	status=$?
	set -e
	[ $status = 0 ] ||
		refuse "the kernel's Rust crates could not be made from $source_package $debian_version." \
			"mend what the end of $log reports, such as a failed download or a full disk."
	(cd "$work" && symbols_match) >>"$log" 2>&1 ||
		refuse "the Rust crates made from $source_package are not those of the kernel in $kernel: $log lists the symbols that differ." \
			"set KDIR to the tree that the kernel was built in."

	mv "$work"/linux/rust/lib*.rmeta "$work"/linux/rust/lib*.so "$work/crates"
	! enabled X86 || mv "$work/linux/scripts/target.json" "$work/crates"
	echo "$kernel" >"$work/crates/kernel"
	mv "$work/crates" "$1"
	rm "$log"
}

forget_removed_kernels() {
	for note in "$cache"/*/kernel; do
		[ ! -f "$note" ] || [ -e "$(cat "$note")/Module.symvers" ] || rm -r "${note%/*}"
	done
}

# Makes $1 a link to the crates. Without $1, only checks that they can be had.
provide_crates() {
	check_crate_tools
	entry=$cache/$({
		$BINDGEN --version
		cat "$kernel/Module.symvers" "$kernel/include/generated/rustc_cfg"
		echo "$kernel $debian_version"
	} | sha256sum | cut -c 1-12)
	[ -d "$entry" ] || check_source
	[ -n "$1" ] || return 0

	if [ ! -d "$entry" ]; then
		{ mkdir -p "$cache" && touch "$cache/lock"; } 2>/dev/null ||
			refuse "cannot write to $cache, where the kernel's Rust crates are kept." \
				"name another folder with PSRWLOCK_CACHE=<dir>."
		exec 9>"$cache/lock"
		flock 9
		forget_removed_kernels
		[ -d "$entry" ] || make_crates "$entry"
	fi
	if [ "$(readlink "$1")" != "$entry" ]; then
		rm -rf "$1"
		ln -s "$entry" "$1"
		# This has make rebuild whatever was compiled against other crates.
		touch "$1/libkernel.rmeta"
	fi
}
