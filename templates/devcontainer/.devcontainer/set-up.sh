#!/bin/sh
set -eu
sudo chown "$(id -u):$(id -g)" "$BAKEBOX_CACHE_DIR"

# Bakebox is not on the public npm registry, so it is not installed by its name.
npm install --global @PACKAGE@

# This container has an engine of its own, and an image made there may differ from the one that bakebox.lock pins.
# Remove this line once bakebox.yaml names an image in a registry.
bakebox image pin default

bakebox build
