"""`python -m tests.fuzz TARGET SECONDS`: coverage-guided fuzzing, with the `fuzz` extra.

A finding is saved in tests/data/fuzz/TARGET/, where the test suite replays it from then on.
"""

import sys
import tempfile
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["testbed"]):
    from tests.fuzz.seeds import SEEDS
    from tests.fuzz.targets import TARGETS
    from tests.helpers import DATA

name, seconds = sys.argv[1:]
findings = DATA / "fuzz" / name
findings.mkdir(parents=True, exist_ok=True)
corpus = Path(tempfile.gettempdir(), f"testbed-fuzz-{name}")
corpus.mkdir(exist_ok=True)
for number, seed in enumerate(SEEDS[name]):
    (corpus / f"seed-{number}").write_bytes(seed)
options = [f"-max_total_time={seconds}", "-timeout=10", "-rss_limit_mb=1024", "-max_len=2048"]
atheris.Setup([sys.argv[0], str(corpus), f"-artifact_prefix={findings}/", *options], TARGETS[name])
atheris.Fuzz()
