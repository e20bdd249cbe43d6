# Where an installation goes. Sourced by install and uninstall.
# shellcheck shell=sh disable=SC2034

fail() {
    echo "${0##*/}: $*" >&2
    exit 1
}

PREFIX=${PREFIX:-/usr/local}
DESTDIR=${DESTDIR:-}
PATH=$PATH:/usr/sbin:/sbin

# The prefix ends up in unit files and #! lines, neither of which can quote it.
case $PREFIX in
*[!A-Za-z0-9_./+-]* | [!/]*)
    fail "PREFIX=$PREFIX must be an absolute path of letters, digits and _ . + -"
    ;;
esac
PREFIX=${PREFIX%/}
case $DESTDIR in
'') [ "$(id -u)" = 0 ] || fail "this needs root: use sudo, or set DESTDIR" ;;
/*) ;;
*) DESTDIR=$PWD/$DESTDIR ;;
esac

# systemd, udev and D-Bus search only these two prefixes.
if [ "$PREFIX" = /usr ]; then
    system_prefix=/usr
    bus_policy_dir=/usr/share/dbus-1/system.d
    zsh_dir=/usr/share/zsh/vendor-completions
else
    system_prefix=/usr/local
    bus_policy_dir=/etc/dbus-1/system.d
    zsh_dir=$PREFIX/share/zsh/site-functions
fi
unit_dir=$system_prefix/lib/systemd/system
program_dir=$PREFIX/lib/wledd
# Every installed file outside program_dir, except the config.
manifest=$program_dir/installed-files
module_name=wledd-backlight

remove_listed_files() {
    while IFS= read -r file; do
        rm -f "$DESTDIR$file"
    done
}

module_is_packaged() {
    dpkg-query --admindir="$DESTDIR/var/lib/dpkg" --search "/usr/src/$module_name-*" >/dev/null 2>&1
}

remove_module() {
    for source in "$DESTDIR/usr/src/$module_name"-*; do
        [ -f "$source/dkms.conf" ] || continue
        if [ -z "$DESTDIR" ] && [ -d "/var/lib/dkms/$module_name/${source##*-}" ]; then
            dkms remove "$module_name/${source##*-}" --all
        fi
        rm -r "$source"
    done
}
