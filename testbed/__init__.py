"""Emulate network codes on cyclic networks, and check decoding delay against the optimum.

The names below are the public API. Everything in the subpackages may change between releases.
"""

from testbed.api.analyzing import Analysis, analyze
from testbed.api.designing import design_code
from testbed.api.running import Interrupted, run, run_async
from testbed.api.scenarios import from_matrix, from_networkx, load, save
from testbed.results.format import Result, load_result
from testbed.scenario.model import Edge, Scenario
from testbed.support.errors import InputError, InputWarning, OutputError
from testbed.support.version import __version__

__all__ = [
    "Analysis",
    "Edge",
    "InputError",
    "InputWarning",
    "Interrupted",
    "OutputError",
    "Result",
    "Scenario",
    "__version__",
    "analyze",
    "design_code",
    "from_matrix",
    "from_networkx",
    "load",
    "load_result",
    "run",
    "run_async",
    "save",
]
