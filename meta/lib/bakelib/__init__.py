"""The Python behind the built-in layer's classes.

Signatures follow calls to public functions, by their full names when they are in another module.
"""

BBIMPORTS = ['files', 'graph', 'patch', 'recipe', 'rewind', 'sources', 'staging', 'tree', 'unpack']
