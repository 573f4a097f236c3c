"""How a live run ends, and what it keeps meanwhile."""

import pytest

from testbed.results import totals
from tests.emulation.simulated import line
from tests.live.support import carry

pytestmark = pytest.mark.filterwarnings("ignore::testbed.InputWarning")
SENT = [bytes([k]) * 20 for k in range(10)]


def test_it_ends_once_all_is_delivered_and_not_at_the_deadline():
    carried = carry("diverse-paths", SENT, pace="10ms", deadline=1500)
    assert (carried.got, carried.result.verdict) == (SENT, "optimal")
    assert carried.result.total_ticks < 50


def test_lost_empty_messages_neither_hold_it_up_nor_make_it_lossy():
    carried = carry(line(2), SENT, pace="10ms", deadline=1500, fail="e0@9")
    assert (carried.got, carried.result.verdict) == (SENT, "optimal")
    assert carried.result.total_ticks < 50


def test_only_a_lost_datagram_makes_a_run_lossy():
    options = {"pace": "10ms", "duration": "1s", "deadline": 5, "interrupt": False}
    empty = carry(line(2), SENT, fail="e0@50+9", **options).result
    assert (empty.verdict, empty.sinks["t"].messages_lost) == ("optimal", 9)
    assert carry(line(2), SENT, fail="e0@0+50", **options).result.verdict == "lossy"


def test_what_waits_in_the_socket_at_ctrl_c_is_counted():
    sent = [bytes(1000)] * 100
    traffic = carry(line(2), sent, pace="500us", lanes=64, duration="60s").result.traffic
    assert (
        traffic.datagrams_in
        == 100
        == traffic.datagrams_dropped
        + traffic.sinks["t"].datagrams_out
        + traffic.sinks["t"].datagrams_lost
    )


def test_the_record_of_losses_is_spilled_and_comes_back_whole(monkeypatch):
    options = {"pace": "10ms", "duration": "3s", "deadline": 5, "loss": 0.3, "interrupt": False}
    held, absorb = [], totals.Totals.absorb

    def absorb_and_look(self, *arguments):
        absorb(self, *arguments)
        held.append(self.lost[0].count() + len(self.sinks["t"].delays))

    monkeypatch.setattr(totals.Totals, "absorb", absorb_and_look)
    whole, most = carry(line(2), [], **options).result, max(held)
    held.clear()
    monkeypatch.setattr(totals, "_MOST_UNSPILLED", 10)
    spilled = carry(line(2), [], **options).result
    assert max(held) < 20 < most / 5
    assert (spilled.sinks["t"], spilled.recovery.edges) == (whole.sinks["t"], whole.recovery.edges)
