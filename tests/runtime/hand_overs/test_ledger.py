"""The model between processes, and what it does when the ledger cannot keep up."""

import fcntl
import os

import pytest

from harness import layers
from harness.commands import DESTINATION, SOURCE
from runtime.hand_overs.sides import NOT_RELEASED, RACE, RETURNED, TAKEN, given, painted
from vkgate.log.ledger_files import HAND_OVERS


def counts(log):
    return [record["hand_overs"] for record in layers.read_log(log, "summary")]


@pytest.mark.both_starts
@pytest.mark.parametrize(
    ("vuid", "verb", "given", "taken"),
    [(RACE, "start", given(), TAKEN), (NOT_RELEASED, "play", painted(), [("acquire", DESTINATION, SOURCE)])],
)
def test_a_finding_is_the_record_of_the_process_that_erred(peers, vuid, verb, given, taken):
    producer, consumer, log = peers
    producer(verb, 0, given, {})
    consumer("play", 0, taken, {}, reports=vuid)
    (violation,) = layers.read_log(log, "violation")
    assert violation["pid"] == producer.pid
    assert f"by process {consumer.pid} (" in violation["message"]
    assert {moment["pid"] for moment in violation["story"]} == {producer.pid, consumer.pid}


def test_each_hand_over_is_counted(peers):
    producer, consumer, log = peers
    for _ in range(3):
        producer("play", 0, given(), {})
        consumer("play", 0, RETURNED, {})
    for peer in (producer, consumer):
        peer("end")
        peer.exit()
    assert counts(log) == [{"judged": 2, "unjudged": {}}, {"judged": 3, "unjudged": {}}]


@pytest.mark.parametrize("end", ["abandon", "kill", "crash"])
def test_the_end_of_a_process_is_the_end_of_its_work(peers, end):
    producer, consumer, log = peers
    producer("start", 0, given(), {})
    getattr(producer, end)()
    consumer("play", 0, TAKEN, {})
    consumer("end")
    consumer.exit()
    assert counts(log)[-1]["unjudged"] == {"the end of the earlier work can be learned out of sight": 1}


def test_a_process_that_cannot_lock_the_ledger_is_no_longer_taken_to_be_watched(peers):
    producer, consumer, log = peers
    producer("start", 0, painted(), {})
    with open(os.path.join(layers.session().environment["VKGATE_RUN"], HAND_OVERS), "r+b") as ledger:
        fcntl.lockf(ledger, fcntl.LOCK_EX, 1)
        producer("play", 0, [("release", DESTINATION, SOURCE)], {})
    consumer("play", 0, [("acquire", SOURCE, SOURCE), ("read", SOURCE)], {})
    assert ["kept the ledger locked" in it["message"] for it in layers.read_log(log, "notice")] == [True]
