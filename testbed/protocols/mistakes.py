"""Where a user's code went wrong, in one line."""

import os
import traceback

from testbed.support.errors import printable

_OUR_FOLDER = os.path.dirname(os.path.dirname(__file__)) + os.sep


class ProtocolError(Exception):
    """A protocol raised, or broke a rule. The message names the node, the tick and its own line."""


def describe_mistake(error: BaseException) -> str:
    """The last line that ran in the user's file, which is the first file that is not ours."""
    stack = traceback.walk_tb(error.__traceback__)
    places = [(frame.f_code.co_filename, line) for frame, line in stack]
    theirs = next((file for file, _ in places if not file.startswith(_OUR_FOLDER)), places[-1][0])
    line = dict(places)[theirs]
    cause = f"{type(error).__name__}: {error}".removesuffix(": ")
    return printable(f"{theirs}, line {line}: {cause}")
