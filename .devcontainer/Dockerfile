# Any Debian 12 with Node 20 and a user named node will do.
ARG BASE=node:20-bookworm
FROM ${BASE}

# What CI installs, the engine included. The packages must not start their servers.
COPY *.txt /tmp/packages/
RUN printf '#!/bin/sh\nexit 101\n' > /usr/sbin/policy-rc.d && chmod +x /usr/sbin/policy-rc.d \
    && apt-get update \
    && awk '{ sub(/#.*/, "") } NF { print $1 }' /tmp/packages/*.txt \
        | DEBIAN_FRONTEND=noninteractive xargs apt-get install -y --no-install-recommends sudo uidmap \
    && rm -rf /var/lib/apt/lists/* /tmp/packages \
    && usermod --append --groups docker node \
    && echo 'node ALL=(ALL) NOPASSWD: ALL' > /etc/sudoers.d/node
