# yaml-language-server: $schema=./bakebox.schema.json
version: 1

# Folders of recipes.
layers: [./recipes]

# What `bakebox build` builds when nothing is named.
targets: [hello]

# Variables for every recipe.
# vars:
#   SELECTED_OPTIMIZATION: -O0 -g
