"""The built-in protocols. They use only what a user's protocol can."""

from testbed.protocols.builtin.arq import Arq
from testbed.protocols.builtin.forward import Forward
from testbed.protocols.node import Protocol

BUILT_IN: dict[str, type[Protocol]] = {
    "forward": Forward,
    "arq": Arq,
}
