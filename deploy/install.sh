#!/usr/bin/env bash
# Install or upgrade headrace from this checkout, or go back to the release before. Safe to repeat.
#
#   sudo deploy/install.sh [PLANT_FILE]   the plant file is needed the first time only
#   sudo deploy/install.sh --rollback
#
# DESTDIR puts everything under another folder, and then leaves users and services alone.
set -euo pipefail
umask 022

source=$(cd "$(dirname "$0")/.." && pwd)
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
  "${PYTHON:-python3}" -m venv "$1"
  "$1/bin/pip" install --quiet uv
  "$1/bin/uv" pip install --quiet --python "$1" --compile-bytecode --link-mode copy \
    --reinstall-package headrace --constraint "$source/requirements.lock" "$source"
  cp "$source/deploy/headrace.service" "$1/"
}

# A release is named by its sources, so the same checkout is never installed twice.
fingerprint() {
  (cd "$source" && find config controller deploy hydro plc_sim pyproject.toml requirements.lock \
    \( -name __pycache__ -o -name node_modules -o -name static \) -prune -o -type f -print0 |
    LC_ALL=C sort -z | xargs -0 sha256sum | sha256sum | cut -c1-12)
}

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
  "$release/bin/headrace" check "${given:-$plant}" || fail "nothing was changed"
  if [ "$release" = "$running" ] && cmp -s "${given:-$plant}" "$plant"; then
    on_this_system systemctl enable --quiet --now headrace
    echo "This release is already installed."
    return
  fi

  local saved=""
  if [ -n "$running" ]; then
    saved=$backups/$(date -u +%Y%m%dT%H%M%SZ)
    install -d -m 700 "$saved"
    on_this_system chown headrace: "$saved"
    cp "$plant" "$saved/plant.toml"
    if [ -d "$data" ]; then
      as_service "$running/bin/headrace" backup "$saved/data.zip" --data "$data" ||
        fail "the backup failed, so nothing was changed"
    fi
  fi
  if [ -n "$given" ] && ! cmp -s "$given" "$plant"; then install -D -m 644 "$given" "$plant"; fi
  if ! activate "$release"; then
    [ -n "$running" ] || fail "the service did not start; see journalctl -u headrace"
    cp "$saved/plant.toml" "$plant"
    activate "$running"
    fail "the new release did not start, so the old one runs again; see journalctl -u headrace"
  fi
  if [ -n "$running" ] && [ "$running" != "$release" ]; then point previous "$running"; fi
  find "$home/releases" -mindepth 1 -maxdepth 1 ! -path "$release" \
    ! -path "$(readlink "$home/previous" || echo none)" -exec rm -rf {} +
  install -d "$root/usr/local/bin"
  ln -sfn "$home/current/bin/headrace" "$root/usr/local/bin/headrace"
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
