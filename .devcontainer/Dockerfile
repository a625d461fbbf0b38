ARG BASE=mcr.microsoft.com/devcontainers/javascript-node:20-bookworm
FROM ${BASE}

# What CI installs, except the engine, which the docker-in-docker feature brings.
COPY *.txt /tmp/packages/
RUN apt-get update \
    && awk '{ sub(/#.*/, "") } NF && $1 != "docker.io" { print $1 }' /tmp/packages/*.txt \
        | DEBIAN_FRONTEND=noninteractive xargs apt-get install -y --no-install-recommends uidmap \
    && rm -rf /var/lib/apt/lists/* /tmp/packages
