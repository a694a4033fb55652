#!/usr/bin/env bash
# Install or upgrade headrace from this checkout, or go back to the release before. Safe to repeat.
#
#   sudo deploy/install.sh [PLANT_FILE]   name the plant file the first time, and to change it
#   sudo deploy/install.sh --rollback
#
# DESTDIR puts everything under another folder, and then leaves users and services alone.
set -euo pipefail
umask 022

source=$(cd "$(dirname "$0")/.." && pwd)
parts=(config controller deploy hydro plc_sim hatch_build.py pyproject.toml requirements.lock)
root=${DESTDIR:-}
home=$root/opt/headrace
plant=$root/etc/headrace/plant.toml
data=$root/var/lib/headrace
backups=$root/var/backups/headrace
unit=$root/etc/systemd/system/headrace.service

fail() { echo "install.sh: $*" >&2; exit 2; }
on_this_system() { [ -n "$root" ] || "$@"; }
# The data belongs to the service's user, who must still be able to open whatever a backup touches.
as_service() { if [ -n "$root" ]; then "$@"; else runuser -u headrace -- "$@"; fi; }

point() { ln -sfn "$2" "$home/$1.new" && mv -T "$home/$1.new" "$home/$1"; }

activate() {
  point current "$1"
  install -D -m 644 "$1/headrace.service" "$unit"
  on_this_system systemctl daemon-reload
  on_this_system systemctl enable --quiet headrace
  # This stops the units in order, and returns once the new scan runs.
  on_this_system systemctl restart headrace
}

build() {
  [ ! -e "$1/headrace.service" ] || return 0  # copied last, so it marks a whole release
  rm -rf "$1"
  "${PYTHON:-python3}" -m venv "$1" || fail "Python 3.11 and its venv module are needed"
  # The build writes beside its sources, and root's files would break the owner's checkout.
  mkdir "$1/source"
  (cd "$source" && sources | tar --create --null --files-from - README.md) |
    tar --extract --no-same-owner --directory "$1/source"
  "$1/bin/pip" install --quiet uv
  "$1/bin/uv" pip install --quiet --python "$1" --compile-bytecode --link-mode copy \
    --reinstall-package headrace --constraint "$1/source/requirements.lock" "$1/source"
  rm -rf "$1/source"
  cp "$source/deploy/headrace.service" "$1/"
}

sources() {
  find "${parts[@]}" \( -name __pycache__ -o -name node_modules -o -name static \) -prune \
    -o -type f -print0 | LC_ALL=C sort -z
}

# A release is named by its sources, so the same checkout is never installed twice.
fingerprint() { (cd "$source" && sources | xargs -0 sha256sum | sha256sum | cut -c1-12); }

roll_back() {
  [ -e "$home/previous" ] || fail "there is no earlier release to go back to"
  local earlier later
  earlier=$(readlink "$home/previous") later=$(readlink "$home/current")
  "$earlier/bin/headrace" check "$plant" >/dev/null ||
    fail "the earlier release refuses $plant; the file as it was is in $backups"
  activate "$earlier"
  point previous "$later"
  echo "Rolled back to $(basename "$earlier"). The backups are in $backups."
}

install_release() {
  local given=${1:-} release running
  [ -n "$given" ] || [ -e "$plant" ] || fail "name a plant file: install.sh PLANT_FILE"
  [ -z "$given" ] || [ -f "$given" ] || fail "$given: no such file"
  release=$home/releases/$(fingerprint)
  running=$(readlink "$home/current" || true)
  if [ -z "$root" ] && ! id headrace >/dev/null 2>&1; then
    useradd --system --user-group --home-dir "$data" --shell /usr/sbin/nologin headrace
  fi
  build "$release"
  # It is checked where, and as whom, it will run: its profiles are found from its own folder.
  install -D -m 644 "${given:-$plant}" "$plant.new"
  trap 'rm -f "$plant.new"' EXIT
  as_service "$release/bin/headrace" check "$plant.new" ||
    fail "${given:-$plant} was refused, so nothing was changed"
  install -d "$root/usr/local/bin"
  ln -sfn "$home/current/bin/headrace" "$root/usr/local/bin/headrace"
  if [ "$release" = "$running" ] && cmp -s "$plant.new" "$plant"; then
    on_this_system systemctl enable --quiet --now headrace
    echo "This release is already installed."
    return
  fi

  local saved=""
  if [ -n "$running" ]; then
    saved=$backups/$(date -u +%Y%m%dT%H%M%SZ)
    install -d -m 700 "$saved"
    cp "$plant" "$saved/plant.toml"
    on_this_system chown headrace: "$saved"
    if [ -d "$data" ]; then
      as_service "$running/bin/headrace" backup "$saved/data.zip" --data "$data" ||
        fail "the backup failed, so nothing was changed"
    fi
  fi
  cmp -s "$plant.new" "$plant" || mv "$plant.new" "$plant"
  if ! activate "$release"; then
    [ -n "$running" ] || fail "the service did not start; see journalctl -u headrace"
    cp "$saved/plant.toml" "$plant"
    activate "$running"
    fail "the new release did not start, so the old one runs again; see journalctl -u headrace"
  fi
  if [ -n "$running" ] && [ "$running" != "$release" ]; then point previous "$running"; fi
  find "$home/releases" -mindepth 1 -maxdepth 1 ! -path "$release" \
    ! -path "$(readlink "$home/previous" || echo none)" -exec rm -rf {} +
  echo "Installed $(basename "$release"). The first sign-in link is in: journalctl -u headrace"
}

[ -n "$root" ] || [ "$(id -u)" = 0 ] || fail "run this with sudo"
install -d "$home/releases"
exec 9>"$home/install.lock"
flock --nonblock 9 || fail "another installation is running"
case ${1:-} in
  --rollback) roll_back ;;
  -*) fail "usage: install.sh [PLANT_FILE] | --rollback" ;;
  *) install_release "${1:-}" ;;
esac
