"""Keeps credentials out of whatever the fetcher prints or stores."""

from __future__ import annotations

import logging
import re
from typing import Iterable

_HIDDEN = '***'
# The same rules as in src/common/redact.ts. See test/vectors/redaction.json.
_RULES = (
    r'(://[^/\s:;@]*:)[^/\s;]+(?=@)',
    # A password with a slash that should have been escaped.
    r'(://[^/\s:;@\[]*:)(?![\d*]*[/@])[^\s;@]+(?=@)',
    # Over HTTP a user name without a password is usually a token.
    r'(\bhttps?://)[^/\s:;@]+(?=@)',
    r'(\b(?!file:)\w+://)[^/\s:;@]+(?=@\S*;protocol=http)',
    # A parameter or query field whose name suggests a secret.
    r'(?i)([;?&](?:pswd|passw(?:or)?d|[\w-]*(?:token|secret|signature|credential|api_?key)|sig)=)'
    r'[^;&\s\'"]+',
    r'(:pserver:[^\s:@]+:)[^\s@]+(?=@)',
)


def redact(text: str, secrets: Iterable[str] = ()) -> str:
    for secret in filter(None, secrets):
        text = text.replace(secret, _HIDDEN)
    for rule in _RULES:
        text = re.sub(rule, rf'\1{_HIDDEN}', text)
    return text


def _redact_record(record: logging.LogRecord) -> bool:
    record.msg, record.args = redact(record.getMessage()), ()
    return True


logger = logging.getLogger('BitBake.Fetcher')
logger.addFilter(_redact_record)
