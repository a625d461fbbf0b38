"""A script for a fetch container, which prints a layer index's tables for some branches.

Usage: layer_index.py API_URL BRANCH...
"""
from __future__ import annotations

import http.client
import json
import sys
import urllib.parse
import urllib.request
from typing import Any

_TIMEOUT_SECONDS = 100


def _get(url: str, condition: str = '') -> Any:
    if urllib.parse.urlsplit(url).scheme not in ('http', 'https'):
        raise ValueError('%s is not an HTTP URL' % url)
    query = '?filter=' + urllib.parse.quote(condition, safe=':') if condition else ''
    request = urllib.request.Request(
        url + query, headers={'Accept': 'application/json', 'User-Agent': 'bakebox'}
    )
    with urllib.request.urlopen(request, timeout=_TIMEOUT_SECONDS) as response:
        return json.load(response)


def tables(api: str, names: list[str]) -> dict[str, Any]:
    links = _get(api)
    branches = [branch for branch in _get(links['branches']) if branch['name'] in names]

    def rows(table: str, field: str) -> list[Any]:
        return [
            row
            for branch in branches
            for row in _get(links[table], '%s:%s' % (field, branch['name']))
        ]

    return {
        'branches': branches,
        'layerItems': list(_get(links['layerItems'])),
        'layerBranches': rows('layerBranches', 'branch__name'),
        'layerDependencies': rows('layerDependencies', 'layerbranch__branch__name'),
    }


if __name__ == '__main__':
    try:
        json.dump(tables(sys.argv[1], sys.argv[2:]), sys.stdout)
    except (KeyError, TypeError, json.JSONDecodeError):
        sys.exit('its answer is not that of a layer index')
    except (OSError, ValueError, http.client.HTTPException) as error:
        sys.exit(str(error))
