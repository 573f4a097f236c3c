"""Options written back as the words of a command."""

from collections.abc import Mapping


def option_words(options: Mapping[str, object]) -> list[str]:
    """None and False are left out, and True is a bare flag."""
    words = []
    for name, value in options.items():
        if value is not None and value is not False:
            words += ["--" + name.replace("_", "-"), *([] if value is True else [str(value)])]
    return words
