#!/bin/sh
# Installs the sni-edge release for this machine, after checking its SHA-256 sum.
set -eu

usage() {
  cat <<'END'
Usage: sh install.sh --from URL [--prefix DIR] [--target NAME] [--service]

  --from URL     where the archives and SHA256SUMS are (or $SNI_EDGE_DOWNLOAD_URL)
  --prefix DIR   installs DIR/bin/sni-edge (default: /usr/local)
  --target NAME  such as linux-arm64-musl or node (default: this machine's)
  --service      then runs `sni-edge service --install`
END
}

fail() {
  echo "install.sh: $1" >&2
  exit "${2:-1}"
}

has() {
  command -v "$1" >/dev/null 2>&1
}

pick_target() {
  case $(uname -m) in
    x86_64 | amd64) cpu=x64 ;;
    aarch64 | arm64) cpu=arm64 ;;
    *) cpu=other ;;
  esac
  # A 64-bit kernel may run a 32-bit system, as on many a Raspberry Pi.
  [ "$(getconf LONG_BIT 2>/dev/null)" != 32 ] || cpu=other
  case $(uname -s)-$cpu in
    MINGW* | MSYS* | CYGWIN*) fail "on Windows, unpack sni-edge-windows-$cpu.tar.gz by hand" ;;
    *-other) echo node ;;
    Darwin-*) echo "macos-$cpu" ;;
    Linux-*) if ldd --version 2>&1 | grep -qi musl; then echo "linux-$cpu-musl"; else echo "linux-$cpu"; fi ;;
    *) echo node ;;
  esac
}

download() {
  if has curl; then
    curl -fsSL --connect-timeout 20 -o "$work/$1" -- "$from/$1"
  elif has wget; then
    wget -q -T 20 -O "$work/$1" -- "$from/$1"
  else
    fail "curl or wget is needed"
  fi || fail "cannot download $1"
}

sha256() {
  if has sha256sum; then sha256sum; else shasum -a 256; fi | cut -d ' ' -f 1
}

main() {
  from=${SNI_EDGE_DOWNLOAD_URL:-} prefix=/usr/local target='' service=''
  while [ $# -gt 0 ]; do
    case $1 in --from | --prefix | --target) [ -n "${2:-}" ] || fail "$1 needs a value" 2 ;; esac
    case $1 in
      --from) from=$2 && shift ;;
      --prefix) prefix=$2 && shift ;;
      --target) target=$2 && shift ;;
      --service) service=yes ;;
      -h | --help) usage && exit ;;
      *) fail "unknown option $1. Add --help for usage." 2 ;;
    esac
    shift
  done
  [ -n "$from" ] || fail "say where the release is, with --from URL" 2
  from=${from%/}
  [ -n "$target" ] || target=$(pick_target)
  [ "$target" != node ] || has node || fail "this machine needs the Node bundle, so install Node 20 or later first"
  { mkdir -p "$prefix/bin" && [ -w "$prefix/bin" ]; } 2>/dev/null ||
    fail "cannot write to $prefix/bin. Use sudo, or --prefix \"\$HOME/.local\"."

  # Beside its destination, because /tmp may forbid running programs and a rename is atomic.
  work=$(mktemp -d "$prefix/bin/.sni-edge.XXXXXX")
  trap 'rm -rf "$work"' EXIT
  trap 'exit 1' HUP INT TERM
  name=sni-edge-$target
  download SHA256SUMS
  wanted=$(awk -v file="$name.tar.gz" '{ sub(/\r$/, "") } $2 == file { print tolower($1) }' "$work/SHA256SUMS")
  [ -n "$wanted" ] || fail "the release has no $name.tar.gz"
  download "$name.tar.gz"
  [ "$(sha256 <"$work/$name.tar.gz")" = "$wanted" ] ||
    fail "$name.tar.gz does not match its checksum, so nothing was installed"
  tar -xzof "$work/$name.tar.gz" -C "$work"
  chmod -R a+rX "$work/$name"
  version=$("$work/$name/sni-edge" --version) ||
    fail "$name does not run here, so nothing was installed. On Alpine, first run: apk add libstdc++"

  if [ "$target" = node ]; then
    mkdir -p "$prefix/lib"
    rm -rf "${prefix:?}/lib/$name"
    mv "$work/$name" "$prefix/lib/$name"
    ln -sf "../lib/$name/sni-edge" "$prefix/bin/sni-edge"
  else
    mv -f "$work/$name/sni-edge" "$prefix/bin/sni-edge"
  fi
  echo "Installed $version as $prefix/bin/sni-edge"
  [ -z "$service" ] || "$prefix/bin/sni-edge" service --install
}

# Called last, so that a download of this script that is cut short does nothing.
main "$@"
