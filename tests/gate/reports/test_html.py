"""The HTML report, in headless Chromium."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import lxml.html

from gate.records import HOSTILE, at, handle, leak, log, memory, start, violation, write
from gate.reports.races import HISTORY, race_log

FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --allow-file-access-from-files --dump-dom"
)
DRIVER = """<iframe src="report.html" width="1200" height="900"></iframe><pre></pre><script>
onload = () => {
  const page = frames[0].document, all = (selector) => [...page.querySelectorAll(selector)];
  const shown = () => all(".finding").filter((f) => f.offsetHeight).map((f) => f.dataset.kind);
  const type = (text) => {
    all("[type=search]")[0].value = text;
    all("#filters")[0].dispatchEvent(new Event("input"));
  };
  const seen = [];
  %s
  document.querySelector("pre").textContent = JSON.stringify(seen);
};</script>"""


def in_chromium(script):
    """Runs `script` against report.html, and returns what it pushed to `seen`."""
    chromium = shutil.which("chromium")
    assert chromium, "chromium is missing; install the Debian package chromium"
    Path("driver.html").write_text(DRIVER % script)
    flags = [*FLAGS.split(), "--user-data-dir=profile", *(["--no-sandbox"] if os.geteuid() == 0 else [])]
    page = Path("driver.html").absolute().as_uri()
    done = subprocess.run([chromium, *flags, page], capture_output=True, text=True, timeout=120)
    return json.loads(lxml.html.fromstring(done.stdout).findtext(".//pre"))


def page(report, *logs):
    report(*logs, "--html", "report.html")
    return lxml.html.parse("report.html").getroot()


def edges(root):
    return sorted((edge.get("class"), edge[0].get("class")) for edge in root.find_class("edge"))


def test_filters_and_the_pictures_links(report):
    page(report, log(handle("export", "p"), violation(payload="p", objects=[memory("Shadow map")]), leak()))
    seen = in_chromium("""
        seen.push(shown());
        type("shadow MAP"); seen.push(shown(), all("output")[0].value);
        type(""); all("[value=error]")[0].click(); seen.push(shown());
        all(".edge a")[0].dispatchEvent(new MouseEvent("click")); seen.push(shown());""")
    assert seen == [["error", "warning"], ["error"], "1 of 2 shown", ["warning"], ["error", "warning"]]


def test_hostile_text_stays_text(report):
    fields = {"message": HOSTILE, "objects": [memory(HOSTILE)], "spec_url": "javascript:alert(1)"}
    records = [start(HOSTILE), handle("export", "p", name=HOSTILE, kind=HOSTILE, handle_type=HOSTILE)]
    page(
        report, write("log", *records, violation(at(HOSTILE, 1, HOSTILE), id=HOSTILE, payload="p", **fields))
    )
    seen = in_chromium("""
        seen.push(page.title, all("img, [src], [onerror], [href]:not([href^='#'])").length);
        seen.push(all("script").length, page.documentElement.scrollWidth <= 1200);
        type("/script><img"); seen.push(shown());""")
    assert seen == ["vkgate: failed", 0, 1, True, ["error"]]


def test_the_picture_joins_shards_and_marks_only_the_faulty_edge(report):
    refused = violation(function="vkAllocateMemory", payload="p", pid=2)
    importers = write("a", start("viewer"), handle("import", "p"), start("encoder", 2), refused)
    root = page(report, importers, write("b", start("renderer"), handle("export", "p", name="frame")))
    names = [box.find_class("heading")[0].text for box in root.find_class("process")]
    assert sorted(names) == ["encoder", "renderer", "viewer"]
    assert edges(root) == [("edge clean", "line"), ("edge clean", "line"), ("edge error", "line refused")]


def test_a_leak_marks_the_export_and_an_unknown_payload_has_no_exporter(report):
    root = page(report, log(handle("export", "p"), leak(payload="p"), handle("import", None)))
    assert edges(root) == [("edge clean", "line"), ("edge warning", "line")]
    assert "export not seen" in root.text_content()


def test_the_exporter_s_own_use_is_not_drawn_as_a_failed_import(report):
    race = violation(function="vkCmdClearColorImage", payload="p")
    assert edges(page(report, log(handle("export", "p"), race))) == [("edge error", "line")]


def test_like_payloads_share_a_box_and_faulty_ones_are_drawn_first(report):
    alike = [handle("export", f"same{n}", name="frame") for n in range(5)]
    unlike = [handle("export", f"p{n}", name=f"buffer {n}") for n in range(100)]
    root = page(report, log(*alike, *unlike, violation(payload="p99")))
    assert len(root.find_class("payload")) == 60
    assert all(
        text in root.text_content() for text in ("5 \u00d7 \u201cframe", "buffer 99", "41 more payloads")
    )


def test_a_run_that_was_not_validated_does_not_look_clean(report):
    root = page(report, write("empty"))
    assert root.findtext(".//title") == "vkgate: not validated"
    assert "empty has no start record" in root.find_class("banner")[0].text_content()


def test_a_history_has_lanes_arrows_and_marked_accesses(report):
    page(report, race_log())
    lanes, places, racing, arrows, race, overflows = in_chromium("""
        const box = (shape) => shape.getBoundingClientRect();
        const cards = all(".moment > rect"), lanes = all(".lane > rect");
        const touches = (b, x, y) => b.left - 3 <= x && x <= b.right + 3 && b.top - 3 <= y && y <= b.bottom + 3;
        const cardAt = (line, part) => {
          const at = line.getPointAtLength(part * line.getTotalLength()).matrixTransform(line.getScreenCTM());
          return cards.findIndex((card) => touches(box(card), at.x, at.y)) + 1;
        };
        // The cards that a line touches, in order.
        const path = (line) => [...new Set([...Array(201).keys()].map((n) => cardAt(line, n / 200)))].filter(Boolean);
        seen.push(all(".lane > title").map((title) => title.textContent));
        seen.push(cards.map((card) => lanes.findIndex((lane) => Math.abs(box(lane).left - box(card).left) < 3)));
        const stroke = (card) => getComputedStyle(card).stroke;
        seen.push(all(".racing > rect").map((card) => [cards.indexOf(card) + 1, stroke(card) != stroke(cards[0])]));
        seen.push(all(".signal .line").map(path), all(".race .line").map(path));
        seen.push(page.documentElement.scrollWidth > 1200);""")
    assert lanes == [f"producer (pid 1), {queue}" for queue in ("host", "queue 0", "queue 1")] + [
        "consumer (pid 2), queue 0"
    ]
    assert places == [0, 2, 0, 3, 1, 1, 1, 3]
    assert (racing, arrows, race, overflows) == ([[6, True], [8, True]], [[2, 3], [5, 4]], [[6, 8]], False)


def test_many_lanes_of_hostile_text_scroll_within_the_page(report):
    fields = dict.fromkeys(("action", "function", "process", "place", "link"), HOSTILE)
    page(report, race_log([HISTORY[5] | fields | {"queue": f"{HOSTILE}{n}", "site": 9} for n in range(12)]))
    seen = in_chromium("""
        seen.push(page.title, all("img, [onerror]").length, all(".lane").length);
        seen.push(page.documentElement.scrollWidth <= 1200, all(".scroll")[0].scrollWidth > 2000);""")
    assert seen == ["vkgate: failed", 0, 12, True, True]
