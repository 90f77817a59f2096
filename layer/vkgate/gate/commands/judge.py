"""What `run` and `report` share: their options, the baseline and the reports."""

import argparse
import importlib
import os
from collections.abc import Mapping
from pathlib import Path
from typing import TextIO

from vkgate.gate import config, files
from vkgate.gate.commands import notes
from vkgate.gate.judging import baseline
from vkgate.gate.judging.findings import Finding, Grouper
from vkgate.gate.judging.verdict import Status, Verdict, counted
from vkgate.gate.logs.aggregate import Aggregate
from vkgate.gate.logs.sharing import Sharing
from vkgate.gate.reports import terminal
from vkgate.gate.source.checkout import Checkout
from vkgate.gate.source.frames import Frame
from vkgate.log.text import base_name

_FORMATS = ("sarif", "junit", "html")  # each is an option, and a module in reports/
_MOST_MODULES_NAMED = 10


class Judge:
    """Making one reads the configuration and the baseline, so that bad usage is found before a long run."""

    def __init__(self, args: argparse.Namespace) -> None:
        options = vars(args)
        in_source = config.find(folder) if (folder := options.get("source_dir")) else None
        self.config = config.load(args.config or in_source)
        self.aggregate = Aggregate(Sharing() if args.html else None)
        self.config.fail_on_libraries |= args.fail_on_libraries
        self._checkout = Checkout(Path())
        self._grouper = Grouper(self.config, self._checkout)
        self._fail_on: str = args.fail_on or ("warning" if options.get("all") else self.config.fail_on)
        self._reports: dict[str, Path] = {name: path for name in _FORMATS if (path := getattr(args, name))}
        self._old_baseline: Path | None = args.baseline or self.config.baseline
        self._new_baseline: Path | None = args.write_baseline
        self._entries: list[baseline.Entry] = []
        if self._old_baseline and (not self._new_baseline or os.path.exists(self._old_baseline)):
            self._entries = baseline.read(self._old_baseline)

    def check_outputs(self, inputs: list[Path], log: Path | None = None) -> None:
        outputs = {f"--{name}": path for name, path in self._reports.items()}
        inputs = inputs + ([self.config.path] if self.config.path else [])
        rewritten = {"--write-baseline": self._new_baseline} if self._new_baseline else {}
        for option, path in (outputs | rewritten).items():
            files.check_writable(option, path)
        outputs |= {"--log": log} if log else {}
        files.check_distinct(outputs | rewritten, inputs)
        files.check_distinct(outputs, [self._old_baseline] if self._old_baseline else [])

    @property
    def writes_to_stdout(self) -> bool:
        return files.STANDARD_STREAM in (*self._reports.values(), self._new_baseline)

    def report_options(self) -> list[str]:
        return self.config.as_options(self._fail_on, self._old_baseline if self._entries else None)

    def new_findings(self) -> list[Finding]:
        """Of the records so far."""
        findings = self._grouper.findings(self.aggregate.violations, self.aggregate)
        baseline.apply(self._entries, findings, self._checkout)
        return [finding for finding in findings if finding.state == "new"]

    def find(self, verdict: Verdict) -> Mapping[Frame, list[Frame]]:
        """Gives `verdict` its findings, and returns the source lines that were looked up for them."""
        verdict.findings = self._grouper.findings(self.aggregate.violations, self.aggregate)
        return self._grouper.stacks.symbolised

    def conclude(self, verdict: Verdict, stream: TextIO) -> int:
        """After `find`: completes `verdict`, writes every report, and returns the exit status."""
        grouper = self._grouper
        verdict.fail_on = self._fail_on
        verdict.gaps += self.aggregate.faults
        verdict.gaps += notes.unmet_requirements(self.config, self.aggregate)
        errors: list[files.UsageError] = []
        try:
            self._write_baseline(verdict)
        except files.UsageError as error:
            errors.append(error)
        fixed = baseline.apply(self._entries, verdict.findings, self._checkout)
        if not verdict.troubles:  # half a run says nothing about what is gone
            verdict.fixed = fixed
            verdict.unused_suppressions = [f"{s.origin}: {s.reason}" for s in grouper.unused_suppressions]
        verdict.notes += self.aggregate.unfinished()
        verdict.notes += self._notes_on_lines(verdict)
        verdict.notes += self.aggregate.strict.notes(has_failed=bool(verdict.program_failure))
        if verdict.status is Status.PASSED and verdict.new:
            verdict.notes.append(
                "Warnings do not fail this run. To fail on them, add --all or --fail-on warning."
            )
        for name, path in self._reports.items():
            try:
                files.write_atomically(path, _render(name, verdict))
            except files.UsageError as error:
                errors.append(error)
        terminal.show(verdict, stream)
        if os.environ.get("GITHUB_ACTIONS") == "true":
            terminal.write(stream, _render("github", verdict))
        if errors:
            raise files.UsageError("; ".join(map(str, errors)))
        return int(verdict.status)

    def _notes_on_lines(self, verdict: Verdict) -> list[str]:
        bare = [
            f
            for f in verdict.findings
            if f.state in ("new", "baselined") and f.site.offset and not f.site.line
        ]
        lines = [f"{base_name(f.site.module)} has no source lines: {f.advice}." for f in bare]
        doubts = sorted(self._grouper.stacks.doubts.items())
        lines += [f"{base_name(module)} may have wrong source lines: {why}." for module, why in doubts]
        return list(dict.fromkeys(lines))[:_MOST_MODULES_NAMED]

    def _write_baseline(self, verdict: Verdict) -> None:
        if not self._new_baseline:
            return
        if verdict.troubles:
            verdict.notes.append(f"{self._new_baseline} was not written: a baseline needs a complete run.")
            return
        entries = baseline.entries_for(verdict.findings)
        files.write_atomically(self._new_baseline, baseline.render(entries))
        self._entries = entries
        sites = counted(sum(entry.sites for entry in entries), "site")
        verdict.notes.append(f"Wrote a baseline of {sites} to {self._new_baseline}.")


def _render(name: str, verdict: Verdict) -> str:
    return str(importlib.import_module(f"vkgate.gate.reports.{name}").render(verdict))
