"""`testbed report`."""

from collections.abc import Sequence
from pathlib import Path

import click

from testbed.cli import options
from testbed.cli.terminal import say, show_json, warn
from testbed.results.format import RESULT_FILE, load_result, result_path
from testbed.results.samples import SAMPLES_FILE
from testbed.support.errors import InputError, printable
from testbed.support.writing import check_new_file, check_writable, write_text


def _labels(paths: list[Path]) -> list[str]:
    """The shortest ends of the runs' paths that tell them apart."""
    parts = [path.resolve().parts[: -1 if path.name == RESULT_FILE else None] for path in paths]
    if len(set(parts)) < len(parts):
        raise InputError("the same run is named twice")
    depth = next(n for n in range(1, 1000) if len({p[-n:] for p in parts}) == len(parts))
    return [printable("/".join(p[-depth:])) for p in parts]


@click.command()
@click.argument("runs", metavar="DIR...", nargs=-1, required=True)
@options.text("-o --output", "FILE", "Write the page here.")
@options.text("--export", "DIR", "Write figures as SVG and PDF, and tables and samples as CSV.")
@options.overwrite
@options.as_json
def report(
    runs: Sequence[str], output: str | None, export: str | None, overwrite: bool, as_json: bool
) -> None:
    """Build a report from a saved run, or compare several."""
    from testbed.report.page import GENERATOR_TAG
    from testbed.report.runs import Report

    if output is None and export is None:
        raise InputError("say where the report goes: -o FILE.html, --export DIR, or both")
    paths = [result_path(run) for run in runs]
    results = [load_result(path) for path in paths]
    labels = _labels(paths) if len(paths) > 1 else [results[0].name]
    if output is not None:
        # A report holds nothing that its results do not, so rebuilding one loses nothing.
        is_ours = Path(output).is_file() and GENERATOR_TAG.encode() in _head(Path(output))
        check_new_file(Path(output), overwrite or is_ours)
    if export is not None:
        check_writable(Path(export))
        if any(Path(export).iterdir()) and not overwrite:
            raise InputError(f"{export}: is not empty; choose another folder, or pass --overwrite")
    built = Report(dict(zip(labels, results, strict=True)))
    if output is not None:
        write_text(Path(output), built.html())
    if export is not None:
        samples = {label: p.with_name(SAMPLES_FILE) for label, p in zip(labels, paths, strict=True)}
        built.export(Path(export), samples)
        for missing in [path for path in samples.values() if not path.is_file()]:
            warn(f"note: {missing} is missing, so the export has no samples of that run")
    if as_json:
        show_json({"report": output, "export": export})
        return
    for title, place in (("Figures and tables", export), ("Report", output)):
        if place is not None:
            say(f"{title}: {place}")


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(300)
