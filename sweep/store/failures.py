"""The messages of failed runs, which the variable `failure` holds in an attribute by key."""

import json
import re

from ..provenance import key_of
from .layout import Document

# The table is part of the metadata, which every reader loads.
_MOST_EXACT, _MOST = 200, 400


def cause_of(message: str) -> str:
    """A failure's message without its numbers, but for its line, so that like failures group."""
    return re.sub(r"(?<![\w.])(?<!line )-?(0x[\da-f]+|\d[\d.]*(e[-+]?\d+)?)", "#", message)


def read_messages(document: Document) -> dict[str, str]:
    messages: dict[str, str] = json.loads(document["attributes"].get("messages", "{}"))
    return messages


def enter_message(document: Document, message: str) -> tuple[int, bool]:
    """The message's key, and whether the document changed. A long table gets vaguer entries."""
    messages = read_messages(document)
    choices = (message, _MOST_EXACT), (cause_of(message), _MOST), ("(other causes)", _MOST + 1)
    text = next(t for t, most in choices if len(messages) < most or str(key_of(t)) in messages)
    key, is_new = key_of(text), str(key_of(text)) not in messages
    if is_new:
        document["attributes"]["messages"] = json.dumps(messages | {str(key): text})
    return key, is_new
