#!/usr/bin/env bash
# Prints the directory of a small Debian with systemd, for guest.ts to boot. The first call builds it, in
# about a minute, from the mirror and the release that this machine's apt uses. Needs root.
set -euo pipefail

readonly PACKAGES=apt,curl,dbus,iproute2,openssl,passwd,rpm,sudo,systemd,systemd-sysv,tmux
readonly CACHE=/var/cache/sni-edge-tests

release=$(. /etc/os-release && echo "$VERSION_CODENAME")
root=$CACHE/$release-$(cksum <<<"$PACKAGES" | cut -d ' ' -f 1)
mkdir -p "$CACHE"
exec 9>"$CACHE/lock"
flock 9

if [[ ! -d $root ]]; then
  mirror=$(apt-get indextargets --no-release-info --format '$(REPO_URI)' "Release: $release" 'Component: main' | sed -n 1p)
  [[ $mirror ]] || { echo "apt has no source for $release main" >&2 && exit 1; }
  # Proxies, above all.
  apt-config dump | grep -E '^Acquire::(https?::|Check-)' >"$CACHE/apt.conf" || true
  rm -rf --one-file-system "$root.part"
  mmdebstrap --quiet --variant=essential --include="$PACKAGES" --aptopt="$CACHE/apt.conf" \
    "$release" "$root.part" "deb $mirror $release main" >&2 </dev/null
  mv "$root.part" "$root"
fi
echo "$root"
