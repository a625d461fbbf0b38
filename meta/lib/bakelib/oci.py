"""An image of one layer, in an archive that is both an OCI layout and what `docker save` writes."""
from __future__ import annotations

import hashlib
import io
import json
import os
from typing import IO, Any

import bakelib.runtime
import bb.utils


def encode(value: object) -> bytes:
    return json.dumps(value, sort_keys=True, separators=(',', ':')).encode()


def platform() -> dict[str, str]:
    machine = os.uname().machine
    known = {'x86_64': 'amd64', 'aarch64': 'arm64', 'i686': '386', 'armv7l': 'arm', 'loongarch64': 'loong64'}
    return {'os': 'linux', 'architecture': known.get(machine, machine)}


def descriptor(kind: str, digest: str, size: int) -> dict[str, Any]:
    return {'mediaType': f'application/vnd.oci.image.{kind}', 'digest': f'sha256:{digest}', 'size': size}


def blob_name(described: dict[str, Any]) -> str:
    return f'blobs/{described["digest"].replace(":", "/")}'


def full_name(repository: str) -> str:
    """As containerd wants it: with the registry that Docker would assume."""
    host, slash, _ = repository.partition('/')
    if slash and (host == 'localhost' or '.' in host or ':' in host):
        return repository
    return f'docker.io/{repository}' if slash else f'docker.io/library/{repository}'


def write(target: str, rootfs: str, reference: str, settings: dict[str, Any], epoch: int) -> str:
    """Gives the digest of the manifest. The layer is not compressed, since zlib's releases differ in their output."""
    import tarfile
    import time
    created = time.strftime('%Y-%m-%dT%H:%M:%SZ', time.gmtime(epoch))
    layer = descriptor('layer.v1.tar', bb.utils.sha256_file(rootfs), os.path.getsize(rootfs))
    files = {'oci-layout': encode({'imageLayoutVersion': '1.0.0'})}

    def keep(kind: str, value: object) -> dict[str, Any]:
        data = encode(value)
        described = descriptor(kind, hashlib.sha256(data).hexdigest(), len(data))
        files[blob_name(described)] = data
        return described

    config = keep('config.v1+json', {
        **platform(), 'created': created, 'config': settings,
        'history': [{'created': created, 'created_by': 'bakebox'}],
        'rootfs': {'type': 'layers', 'diff_ids': [layer['digest']]}})
    manifest = keep('manifest.v1+json', {
        'schemaVersion': 2, 'mediaType': 'application/vnd.oci.image.manifest.v1+json', 'config': config,
        'layers': [layer]})
    names = {'io.containerd.image.name': full_name(reference),
             'org.opencontainers.image.ref.name': reference.rpartition(':')[2]}
    files['index.json'] = encode({
        'schemaVersion': 2, 'mediaType': 'application/vnd.oci.image.index.v1+json',
        'manifests': [{**manifest, 'platform': platform(), 'annotations': names}]})
    files['manifest.json'] = encode([
        {'Config': blob_name(config), 'RepoTags': [reference], 'Layers': [blob_name(layer)]}])

    def add(name: str, content: IO[bytes] | None, size: int = 0) -> None:
        info = tarfile.TarInfo(name)
        info.size, info.mtime = size, epoch
        info.type, info.mode = (tarfile.REGTYPE, 0o644) if content else (tarfile.DIRTYPE, 0o755)
        archive.addfile(info, content)

    with bakelib.runtime.new_archive(target) as archive, open(rootfs, 'rb') as layer_file:
        add('blobs', None)
        add('blobs/sha256', None)
        for name, data in sorted(files.items()):
            add(name, io.BytesIO(data), len(data))
        add(blob_name(layer), layer_file, layer['size'])
    return str(manifest['digest'])
