"""Keeps a huge message or line of output from flooding the engine. A task's log has all of it."""

#: The most characters of one message, or of one line of output, that are sent to the engine.
LONGEST_MESSAGE = 1 << 20


def shortened(text: str) -> str:
    return text if len(text) <= LONGEST_MESSAGE else text[:LONGEST_MESSAGE] + '... [cut short]'
