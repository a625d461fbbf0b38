"""The Python behind the built-in layer's classes.

Signatures follow calls to public functions, by their full names when they are in another module.
"""

BBIMPORTS = [
    'closure', 'elf', 'files', 'graph', 'image', 'image_settings', 'local_copy', 'oci', 'patch', 'recipe', 'rewind',
    'rootfs', 'runtime', 'sources', 'staging', 'system', 'unpack']
