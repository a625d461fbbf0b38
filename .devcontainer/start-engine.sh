#!/bin/sh
# Starts the container's own Docker engine, and waits for it. Tasks use only the networks none and host.
set -eu
log=/tmp/dockerd.log
answers() { docker version >/dev/null 2>&1; }
if answers; then exit; fi

sudo sh -eu -c '
    rm -f /run/docker.pid /run/docker/containerd/containerd.pid
    # With cgroup v2, a group that holds processes cannot hand its controllers on to containers.
    if [ -f /sys/fs/cgroup/cgroup.controllers ]; then
        mkdir -p /sys/fs/cgroup/init
        xargs -rn1 < /sys/fs/cgroup/cgroup.procs > /sys/fs/cgroup/init/cgroup.procs 2>/dev/null || :
        sed "s/[a-z]\+/+&/g" /sys/fs/cgroup/cgroup.controllers > /sys/fs/cgroup/cgroup.subtree_control || :
    fi
    setsid -f dockerd --bridge=none --iptables=false --ip-forward=false --ip-masq=false
' </dev/null >"$log" 2>&1

for _ in $(seq 120); do
    if answers; then exit; fi
    sleep 0.5
done
echo "The Docker engine did not start:" >&2
tail -n 40 "$log" >&2
exit 1
