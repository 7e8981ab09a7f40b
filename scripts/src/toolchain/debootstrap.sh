#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# Runs debootstrap. A host that lacks it gets it through apt, which needs no root
# for that, and checks the mirror's signature with Debian's keys.
#
# Usage: debootstrap.sh SCRATCH SUITE ROOT MIRROR

set -eu
scratch=$1 suite=$2 root=$3 mirror=$4

fetch() {
	cd "$scratch"
	mkdir -p lists/partial bin
	keys=/usr/share/keyrings/debian-archive-keyring.gpg
	echo "deb [signed-by=$keys target=Packages] $mirror $suite main" >sources.list
	# This is read after the host's files, whose proxies stay. Its hooks would change the host.
	cat >apt.conf <<-END
		#clear APT::Update;
		#clear APT::Default-Release;
		#clear APT::Architectures;
		APT::Sandbox::User "root";
		APT::Get::AllowUnauthenticated "false";
		Acquire::AllowInsecureRepositories "false";
		Acquire::Languages "none";
		Acquire::Retries "3";
		Dir::Cache "$scratch";
		Dir::Etc::SourceList "$scratch/sources.list";
		Dir::Etc::SourceParts "/dev/null";
		Dir::Etc::Preferences "/dev/null";
		Dir::Etc::PreferencesParts "/dev/null";
		Dir::State::Lists "$scratch/lists";
		Dir::State::status "/dev/null";
	END
	apt-get -c apt.conf update --error-on=any
	apt-get -c apt.conf download debootstrap
	dpkg-deb --extract debootstrap_*.deb .
	export DEBOOTSTRAP_DIR="$scratch/usr/share/debootstrap"

	# Nor need the host have wget, whose arguments from debootstrap end in: -O FILE URL.
	cat >bin/wget <<-END
		#!/bin/sh
		shift \$((\$# - 2))
		rm -f "\$1"
		exec /usr/lib/apt/apt-helper -c "$scratch/apt.conf" download-file "\$2" "\$1"
	END
	chmod +x bin/wget
	PATH=$scratch/bin:$scratch/usr/sbin:$PATH
}

[ -x "$(command -v debootstrap)" ] || fetch
exec debootstrap --variant=minbase --force-check-gpg --include=ca-certificates \
	"$suite" "$root" "$mirror"
