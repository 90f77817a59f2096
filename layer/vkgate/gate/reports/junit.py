"""JUnit XML: a test case for each finding, and one for the run itself."""

from collections import Counter
from xml.etree import ElementTree

from vkgate.gate.judging.verdict import Verdict
from vkgate.gate.reports import details
from vkgate.log.text import printable

_NOT_IN_XML = {0xFFFE: "\\ufffe", 0xFFFF: "\\uffff"}


def render(verdict: Verdict) -> str:
    root = ElementTree.Element("testsuites", name="vkgate")
    suite = _add(root, "testsuite", name="vkgate")
    run = _add(suite, "testcase", classname="vkgate", name="the run was validated", time="0")
    if troubles := [f"{title}: {reason}" for title, reason in verdict.troubles]:
        _add(run, "error", troubles, type=verdict.troubles[0][0], message=troubles[0])
    sharing = [str(verdict.aggregate.handles), *verdict.aggregate.handles.by_type]
    sharing += verdict.aggregate.hand_overs.lines
    remarks = [*verdict.aggregate.notices, *verdict.notes]
    _add(run, "system-out", [verdict.subject, verdict.coverage, *sharing, verdict.totals, *remarks])

    names: Counter[str] = Counter()
    for finding in verdict.findings:
        # GitLab keeps only one of the cases that share a name.
        name = f"{finding.id} at {finding.site}"
        names[name] += 1
        name += f" ({names[name]})" if names[name] > 1 else ""
        place = {"file": finding.site.file, "line": str(finding.site.line)} if finding.in_checkout else {}
        case = _add(suite, "testcase", None, classname="vkgate", name=name, time="0", **place)
        lines = [f"{finding.severity} {details.title(finding)}", *details.body(finding)]
        if finding.fails(verdict.fail_on):
            _add(case, "failure", lines, type=finding.id, message=details.message(finding))
            continue
        if finding.state != "new":
            _add(case, "skipped", message=": ".join(filter(None, (finding.state, finding.note))))
        _add(case, "system-out", lines)

    for total, tag in ("tests", "testcase"), ("failures", "failure"), ("errors", "error"):
        root.attrib[total] = suite.attrib[total] = str(len(list(suite.iter(tag))))
    suite.attrib |= {"skipped": str(len(list(suite.iter("skipped")))), "time": "0"}
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{ElementTree.tostring(root, "unicode")}\n'


def _add(
    parent: ElementTree.Element, tag: str, lines: list[str] | None = None, **attributes: str
) -> ElementTree.Element:
    element = ElementTree.SubElement(parent, tag, {key: _clean(value) for key, value in attributes.items()})
    element.text = "\n".join(map(_clean, lines or ()))
    return element


def _clean(text: str) -> str:
    return printable(text).translate(_NOT_IN_XML)
