name: Bakebox
on: [push, pull_request]
permissions:
  contents: read

jobs:
  build:
    runs-on: ubuntu-latest
    env:
      BAKEBOX_EXECUTOR: docker
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 20

      # Bakebox is not on the public npm registry, so it is not installed by its name.
      - name: Install Bakebox
        run: |
          npm install --global @PACKAGE@

      # An entry is never replaced, so each run saves its own and starts from the latest.
      - id: cache
        uses: actions/cache/restore@v4
        with:
          path: |
            ~/.cache/bakebox
            ~/.cache/bakebox-image.tar
          key: bakebox-${{ runner.arch }}-${{ github.run_id }}-${{ github.run_attempt }}
          restore-keys: bakebox-${{ runner.arch }}-

      # Cached outputs belong to one image, and an image made anew may differ, so it is kept with them.
      # Remove this step once bakebox.yaml names an image in a registry.
      - name: Get the toolchain image
        run: |
          image=~/.cache/bakebox-image.tar
          if [ -f "$image" ]; then docker load --input "$image"; fi
          bakebox image pin default
          docker save --output "$image" "$(docker images --format '{{.Repository}}:{{.Tag}}' bakebox/default | head -n 1)"

      - name: Build
        run: bakebox build --keep-going

      - name: Keep the cache small
        run: bakebox cache prune --max-size 4G

      - if: ${{ !cancelled() && steps.cache.outcome == 'success' }}
        uses: actions/cache/save@v4
        with:
          path: |
            ~/.cache/bakebox
            ~/.cache/bakebox-image.tar
          key: ${{ steps.cache.outputs.cache-primary-key }}
