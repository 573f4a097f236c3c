"""`testbed run`."""

from contextlib import closing
from typing import Annotated

import typer

from testbed.api import keep, measure_in_thread
from testbed.cli import designing, status
from testbed.cli.analysis_view import show_heading
from testbed.cli.options import Json, Messages, Overwrite, ScenarioName, Seed, flag, option
from testbed.cli.result_view import show_result
from testbed.cli.terminal import ProgressBar, say, show_json
from testbed.emulation.experiment import Experiment
from testbed.emulation.folder import REPORT_FILE
from testbed.emulation.settings import RunOptions
from testbed.support.errors import InputError, quoted

Text = str | None


def _edge_faults(rules: list[str]) -> dict[str, dict[str, str]]:
    faults: dict[str, dict[str, str]] = {}
    for rule in rules:
        edge, _, settings = rule.rpartition(":")
        pairs = [setting.partition("=") for setting in settings.split(",")]
        if not edge or not all(value for _, _, value in pairs):
            raise InputError(f"--fault {quoted(rule)}: write it like a:loss=0.2,jitter=5ms")
        for key, _, value in pairs:
            if key in faults.setdefault(edge, {}):
                raise InputError(f"--fault {quoted(rule)}: {quoted(key)} is given twice")
            faults[edge][key] = value
    return faults


def run(
    name: ScenarioName,
    ticks: Annotated[int | None, option("N", "Ticks of random messages. Default 100.")] = None,
    lanes: Annotated[int | None, option("L", "Symbols in each frame. Default 1.")] = None,
    seed: Seed = None,
    messages: Messages = None,
    input: Annotated[Text, option("FILE", "Send this file to every sink.")] = None,
    out: Annotated[Text, option("DIR", "Keep the result, a report and any copies here.")] = None,
    overwrite: Overwrite = False,
    trace: Annotated[
        bool, flag("--trace", "Add the digits received and decoded in lane 0.")
    ] = False,
    decoder: Annotated[
        Text, option("NAME", "online (the default), literal, direct or invariant.")
    ] = None,
    delay: Annotated[int | None, option("D", "Decode at this delay, not the least.")] = None,
    transport: Annotated[Text, option("NAME", "memory (the default) or udp.")] = None,
    hosts: Annotated[Text, option("FILE", "Run on these hosts, over UDP.")] = None,
    processes: Annotated[int | None, option("N", "Run in N local processes, over UDP.")] = None,
    pace: Annotated[Text, option("TIME", "Wall-clock time per tick, such as 10ms.")] = None,
    timeout: Annotated[
        Text, option("TIME", "Give up on a silent host or link. Default 10s.")
    ] = None,
    loss: Annotated[Text, option("P", "Lose this share of datagrams.")] = None,
    duplicate: Annotated[Text, option("P", "Send this share twice.")] = None,
    reorder: Annotated[Text, option("P", "Let later datagrams overtake this share.")] = None,
    corrupt: Annotated[Text, option("P", "Flip a bit in this share.")] = None,
    jitter: Annotated[Text, option("TIME", "Delay each datagram by up to this.")] = None,
    burst: Annotated[Text, option("N", "Make the losses come N in a row, on average.")] = None,
    outage: Annotated[Text, option("START+LENGTH", "Lose everything then: 2s+500ms.")] = None,
    fault: Annotated[
        list[str] | None, option("EDGE:KEY=VALUE,…", "Faults for one edge. Repeatable.")
    ] = None,
    source: designing.Source = None,
    sinks: designing.Sinks = None,
    rate: designing.Rate = None,
    ring: designing.RingName = None,
    method: designing.Method = None,
    memory: designing.Memory = None,
    tick_length: designing.TickLength = None,
    directed: designing.Directed = False,
    as_json: Json = False,
) -> None:
    """Emulate the network, and hold each sink's measured delay against the optimum.

    Exit status: 0 all well, 1 mismatch, 2 bad input, 3 incomplete, 4 undecodable, 130 Ctrl-C.
    """
    asked = designing.DesignOptions(
        source, sinks, rate, ring, method, memory, tick_length, directed, seed
    )
    options = RunOptions(
        ticks=ticks,
        lanes=lanes,
        seed=seed,
        messages=messages,
        input=input,
        out=out,
        overwrite=overwrite,
        trace=trace,
        decoder=decoder,
        delay=delay,
        transport=transport,
        hosts=hosts,
        processes=processes,
        pace=pace,
        timeout=timeout,
        loss=loss,
        duplicate=duplicate,
        reorder=reorder,
        corrupt=corrupt,
        jitter=jitter,
        burst=burst,
        outage=outage,
        edge_faults=_edge_faults(fault or []),
    )
    scenario, title = asked.scenario(name, seed_has_other_use=True), designing.short_name(name)
    bar = ProgressBar("ticks")
    options["progress"] = bar.update
    with closing(Experiment(scenario, title, options)) as experiment:
        with closing(bar):
            result = measure_in_thread(experiment)
        try:
            keep(experiment, result)
        finally:
            # If the folder cannot be written, the terminal is all that is left of the run.
            if as_json:
                show_json(result.to_dict())
            else:
                show_heading(title, scenario)
                show_result(result)
    if experiment.folder and not as_json:
        say()
        say(f"Report: {experiment.folder.path / REPORT_FILE}")
    is_interrupted = experiment.halt.interrupted.is_set()
    raise typer.Exit(status.INTERRUPTED if is_interrupted else status.FOR_VERDICT[result.verdict])
