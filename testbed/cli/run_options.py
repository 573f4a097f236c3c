"""The options of `testbed run`, by purpose."""

from collections.abc import Sequence

from testbed.cli import designing, options
from testbed.cli.options import flag, headed, number, text, together
from testbed.cli.scenario_or_matrix import scenario_or_matrix
from testbed.support.errors import InputError, quoted

run_options = together(
    headed("The network and its code", scenario_or_matrix, designing.design_options),
    headed(
        "What to send",
        number("--ticks", "N", "Ticks of random messages. Default 100."),
        number("--lanes", "L", "Symbols in each frame. Default 1."),
        options.messages,
        text("--input", "FILE", "Send this file to every sink."),
    ),
    headed(
        "Decoding",
        text("--decoder", "NAME", "online (the default), literal, direct or invariant."),
        number("--delay", "D", "Decode at this delay, not the least."),
    ),
    headed(
        "Real time and real sockets",
        text("--pace", "TIME", "Wall-clock time per tick, such as 10ms."),
        text("--transport", "NAME", "memory (the default) or udp."),
        text("--hosts", "FILE", "Run on these hosts, over UDP."),
        number("--processes", "N", "Run in N local processes, over UDP."),
        text("--propagation", "NAME", "What a resending takes: emulated (default) or real delay."),
        text("--timeout", "TIME", "Give up on a silent host or link within this. Default 10s."),
    ),
    headed(
        "Loss and failure",
        text("--recovery", "NAME", "resend lost frames (the default), or leave them to the code."),
        text("--loss", "P", "Lose this share of datagrams or, in memory, of frames."),
        text("--burst", "N", "Make the losses come N in a row, on average."),
        text("--fault", "EDGE:KEY=VALUE", "For one edge, as in a:loss=0.2,burst=3.", multiple=True),
        text("--fail", "EDGE@T[+N]", "Cut this link at tick T, or for N ticks.", multiple=True),
        text("--erasures", "FILE", "Lose exactly these frames: JSON, or a table of edge and tick."),
        number("--deadline", "D", "A message is lost after D ticks. Default: at least 64."),
        number("--rest", "N", "Send no message at every Nth tick, so that the code catches up."),
    ),
    headed(
        "Other faults, over UDP",
        text("--duplicate", "P", "Send this share of datagrams twice."),
        text("--reorder", "P", "Let later datagrams overtake this share."),
        text("--corrupt", "P", "Flip a bit in this share."),
        text("--jitter", "TIME", "Delay each datagram by up to this."),
        text("--outage", "START+LENGTH", "Lose everything for a while, as in 2s+500ms."),
    ),
    headed(
        "Live traffic",
        text("--listen", "ADDRESS:PORT", "Send the UDP datagrams that arrive here. Needs --pace."),
        text("--forward", "SINK=ADDRESS:PORT", "That sink sends them on to here.", multiple=True),
        text("--duration", "TIME", "End after this long. With --listen, by default at Ctrl-C."),
    ),
    headed(
        "Output",
        text("--out", "DIR", "Keep the result, a report and any copies here."),
        options.overwrite,
        flag("--trace", "Add the digits received and decoded in lane 0."),
        options.as_json,
    ),
)


def edge_faults(rules: Sequence[str]) -> dict[str, dict[str, str]]:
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
