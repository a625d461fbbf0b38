"""The exceptions that metadata names. Providers themselves are chosen by the engine."""
from __future__ import annotations

import bb


class NoProvider(bb.BBHandledException):
    pass


class NoRProvider(bb.BBHandledException):
    pass


class MultipleRProvider(bb.BBHandledException):
    pass
