#!/bin/sh
# Turns a Debian base into a built-in image, and prints a digest of the result. Runs as root, inside the image.
set -eu
export DEBIAN_FRONTEND=noninteractive LC_ALL=C
definition=/tmp/definition

missing=
for package in $(sed 's/#.*//' $definition/image/packages.txt); do
    [ "$(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null)" = installed ] || missing="$missing $package"
done
if [ -n "$missing" ]; then
    cp $definition/dpkg.cfg /etc/dpkg/dpkg.cfg.d/bakebox
    find /etc/apt -name sources.list -o -name debian.sources | xargs -r sed -i 's/ main$/ main contrib/'
    apt-get update
    # shellcheck disable=SC2086
    apt-get install -y --no-install-recommends -o Dpkg::Use-Pty=0 $missing
    apt-get clean
    rm -rf /var/lib/apt/lists/*
fi

# git-lfs writes its settings in a random order, which would give each build its own digest.
if [ -s /etc/gitconfig ] && command -v git > /dev/null; then
    git config --system --list | sort -s -t= -k1,1 > $definition/gitconfig
    rm /etc/gitconfig
    while IFS='=' read -r key value; do git config --system --add "$key" "$value"; done < $definition/gitconfig
fi

if [ -f $definition/image/setup.sh ]; then sh -eu $definition/image/setup.sh; fi

# Layers hold time stamps, so their digests never repeat. This one covers names, modes, links and contents, and leaves
# out what only records when, where or from which mirror the image was made.
content() {
    find / -xdev \( -path /proc -o -path /sys -o -path /dev -o -path /run -o -path /tmp -o -path /var -o -path /.dockerenv \
        -o -path /etc/apt -o -path /etc/dpkg -o -path /etc/hostname -o -path /etc/hosts -o -path /etc/resolv.conf \
        -o -path /etc/machine-id -o -path /etc/mtab -o -path '/etc/*shadow*' -o -name __pycache__ \) -prune -o "$@" -print0 | sort -z
}
{
    content ! -type d | xargs -0 stat -c '%a %N'
    content -type f | xargs -0 sha256sum
} > $definition/manifest
echo "content digest sha256:$(sha256sum < $definition/manifest | cut -c1-64)"
rm -rf $definition
