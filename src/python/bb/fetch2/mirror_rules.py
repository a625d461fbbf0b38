"""PREMIRRORS and MIRRORS: from pairs of pattern and replacement to the URLs to try."""

from __future__ import annotations

import os
import re
from typing import TYPE_CHECKING, Iterator, Sequence

from bb.fetch2.errors import BBFetchException, FetchError
from bb.fetch2.network import trusted_network
from bb.fetch2.redact import logger
from bb.fetch2.url import Parts, decodemirrorurl, encodeurl
from bb.fetch2.urldata import FetchData

if TYPE_CHECKING:
    from bb.data_smart import DataSmart

Rule = tuple[str, str]


def mirror_from_string(data: str | None) -> list[Rule]:
    words = (data or '').replace('\\n', ' ').split()
    if len(words) % 2:
        logger.warning(
            'A list of mirrors holds pairs of pattern and replacement, but %s has no partner',
            words[-1],
        )
    return list(zip(words[::2], words[1::2]))


def _fill_in(template: str, origin: FetchData, escape: bool = False) -> str:
    values = {
        'TYPE': origin.type,
        'HOST': origin.host,
        'PATH': origin.path,
        'BASENAME': origin.path.rpartition('/')[2],
        'MIRRORNAME': origin.host.replace(':', '.') + re.sub('[/*]', '.', origin.path),
    }
    return re.sub(
        '|'.join(values),
        lambda word: values[word[0]].replace('\\', '\\\\' if escape else '\\'),
        template,
    )


def _ending_in(path: str, old_name: str, name: str) -> str:
    """Makes `path` end in `name`, since a mirror keeps a file under its name in DL_DIR."""
    directory, last = os.path.split(path)
    return os.path.join(directory if last in (name, old_name) else path, name)


def _rewrite(ud: FetchData, rule: Rule, origin: FetchData, tarball: str | None) -> str | None:
    """Applies one rule to a URL. None if the rule does not match.

    The scheme, host and path are each matched from their start, and replaced separately.
    """
    url, pattern, template = (decodemirrorurl(text) for text in (ud.url, *rule))
    patterns = (f'(?:{pattern.type})$', *pattern[1:5])
    if not all(re.match(str(each), str(part)) for each, part in zip(patterns[:3], url)):
        return None
    if not template.user and not re.match(pattern.user, url.user):
        return None
    scheme, host, path = (
        re.sub(str(each), _fill_in(str(new), origin, escape=True), str(part), count=1)
        if new
        else ''
        for each, new, part in zip(patterns[:3], template, url)
    )

    parm = dict(url.parm)
    name = None
    if tarball and template.type != url.type:
        name, parm = os.path.basename(tarball), {}
    elif any(parm.get(key) != value for key, value in pattern.parm.items()):
        return None
    elif ud.localpath and (ud.method.supports_checksum(ud) or template.type != url.type):
        name = os.path.basename(ud.localpath)
    if name:
        path = _ending_in(path, os.path.basename(url.path), name)
    if host != url.host:
        parm = {key: value for key, value in parm.items() if key not in ('user', 'pswd')}
    parm.update((key, _fill_in(value, origin)) for key, value in template.parm.items())
    return encodeurl(Parts(scheme, host, path, template.user, template.pswd, parm))


def candidates(origin: FetchData, rules: Sequence[Rule], d: DataSmart) -> Iterator[FetchData]:
    """The mirrors of a URL, in order.

    Each is followed directly by its own mirrors, according to the remaining rules.
    """
    seen = {origin.url}

    def expand(ud: FetchData, remaining: Sequence[Rule]) -> Iterator[FetchData]:
        for rule in remaining:
            for tarball in origin.mirrortarballs or ['']:
                try:
                    url = _rewrite(ud, rule, origin, tarball)
                except re.error as error:
                    raise FetchError(
                        f'the mirror "{rule[0]} {rule[1]}" has a bad expression: {error}'
                    ) from None
                if not url or url in seen:
                    continue
                seen.add(url)
                try:
                    if not trusted_network(d, url):
                        logger.debug(
                            'Skipping the mirror %s, which is not in BB_ALLOWED_NETWORKS', url
                        )
                        continue
                    mirror = FetchData(url, d, origin=origin)
                    mirror.setup_localpath(d)
                except BBFetchException as error:
                    logger.debug('Skipping a mirror: %s', error)
                    continue
                yield mirror
                yield from expand(mirror, [other for other in remaining if other != rule])

    return expand(origin, rules)


def build_mirroruris(
    origud: FetchData, mirrors: Sequence[Rule], ld: DataSmart
) -> tuple[list[str], list[FetchData]]:
    found = list(candidates(origud, mirrors, ld))
    return [ud.url for ud in found], found
