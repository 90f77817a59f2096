"""One step of the model of hand-overs, which no other thread or process sees half done."""

from __future__ import annotations

from vkgate.runtime.hand_overs.actions import IMPORT
from vkgate.runtime.hand_overs.model import Model
from vkgate.runtime.hand_overs.records import Moment
from vkgate.runtime.objects.holding import Holding, new_key
from vkgate.runtime.objects.queue import lock
from vkgate.runtime.payloads.hand_overs import origins
from vkgate.runtime.payloads.hand_overs.file import file
from vkgate.runtime.payloads.hand_overs.holders import untold
from vkgate.runtime.payloads.hand_overs.stores import LedgerStore, PrivateStore
from vkgate.runtime.reporting.audience import Audience
from vkgate.runtime.reporting.coverage import count_hand_over
from vkgate.runtime.reporting.notices import notice
from vkgate.runtime.reporting.stacks import Site
from vkgate.runtime.system import process, sandbox
from vkgate.runtime.system.bridge import load

# By the outcomes of hand_overs/findings.py. Each reads on from "not judged, as".
_REASONS = (
    "",
    "the other side is not watched",
    "the end of the earlier work can be learned out of sight",
    "the work waits for a signal that is not watched",
    "the order of the uses is unknown",
    "the ledger has lost their history",
)
_ALONE = "another process kept the ledger locked, so from then on this one was not compared with others"

_store: LedgerStore | PrivateStore = LedgerStore()


def _begin_child() -> None:
    global _store
    _store = LedgerStore()  # a thread that is not in the child may have been changing the parent's


process.after_fork(_begin_child)


def _begin() -> LedgerStore | PrivateStore:
    global _store
    if not _store.begin() and isinstance(_store, LedgerStore):
        if not (file.has_failed or sandbox.confines()):  # those have been said
            notice(_ALONE)
        _store = PrivateStore(_store.seen)
        _store.begin()
    return _store


class Transaction:
    """A context, which holds the lock of the queues. The ledger is locked only once `model` is asked for.

    What the model has found is reported at the end, when no lock is held.
    """

    def __init__(self, audience: Audience) -> None:
        self.audience = audience
        self._model: Model | None = None
        self._reports: list[object] = []

    def __enter__(self) -> Transaction:
        lock.acquire()
        return self

    @property
    def model(self) -> Model:
        if self._model is None:
            self._model = Model(_begin())
            while untold:
                self._settle(untold.popitem()[0])
        return self._model

    def __exit__(self, kind: object, error: object, trace: object) -> None:
        try:
            if (model := self._model) is None:
                return
            try:
                if model.verdict.findings and kind is None:
                    reports = load("vkgate.runtime.payloads.hand_overs.reports")
                    self._reports += reports.prepare(self.audience, model.store, model.verdict)
            finally:
                _store.end()
        finally:
            lock.release()
        if not (file.has_failed and isinstance(model.store, LedgerStore)):  # else it has misread its records
            for outcome in model.verdict.hand_overs:
                count_hand_over(self.audience.log, _REASONS[outcome])
            for report in self._reports:
                report.deliver()  # type: ignore[attr-defined]

    def origin(self, command: str, site: Site) -> int:
        return origins.number_of(self.model.store, self.audience.log, command, site)

    def key_of(self, holding: Holding) -> int:
        """What the model calls the payload."""
        model, holding.exports_in_a_row = self.model, 0
        if not holding.key:
            holding.key = model.resolve(holding.payload) if holding.payload else new_key()
            if holding.action and not holding.is_translated:
                self._account(holding)
        return holding.key

    def _account(self, holding: Holding) -> None:
        origin = origins.number_of(self.model.store, holding.audience.log, holding.command, holding.site)
        imports = int(holding.action == IMPORT and holding.is_trusted)
        self.model.account(holding.key, imports=imports, moment=Moment(holding.time, holding.action, origin))

    def _settle(self, holding: Holding) -> None:
        in_a_row = holding.exports_in_a_row
        key, holding.exports_in_a_row = self.key_of(holding), in_a_row
        if unsettled := holding.unsettled_exports:
            holding.unsettled_exports = 0
            self.model.account(key, exports=-unsettled)

    def first_export(self, holding: Holding, is_mixed: bool) -> None:
        """`is_mixed`: the driver has given another payload's handle the same id."""
        if holding.key:
            self._account(holding)
        if is_mixed:
            self.model.mix(self.model.resolve(holding.payload))
        elif holding.payload:
            self.model.rename(holding.payload, holding.key)
        if holding.early_report is not None:
            self._reports.append(holding.early_report)
            holding.early_report = None

    def distrust(self, holding: Holding) -> None:
        if not (holding.is_distrusted or holding.is_translated):
            holding.is_distrusted = True
            self.model.distrust(self.key_of(holding))
