"use strict";
const filters = document.getElementById("filters");
const findings = [...document.querySelectorAll(".finding")];
const texts = findings.map((finding) => finding.textContent.toLowerCase());

function applyFilters() {
  const words = filters.querySelector("[type=search]").value.toLowerCase().split(/\s+/);
  const kinds = [...filters.querySelectorAll(":checked")].map((box) => box.value);
  findings.forEach((finding, index) => {
    finding.hidden = !kinds.includes(finding.dataset.kind) || !words.every((word) => texts[index].includes(word));
  });
  const shown = findings.filter((finding) => !finding.hidden).length;
  filters.querySelector("output").value = `${shown} of ${findings.length} shown`;
}

function reveal(fragment) {
  const finding = document.getElementById(fragment.slice(1));
  if (finding) Object.assign(finding, { hidden: false, open: true });
}

if (filters) {
  filters.hidden = false;
  filters.addEventListener("input", applyFilters);
  for (const link of document.querySelectorAll(".edge a")) {
    link.addEventListener("click", () => reveal(link.getAttribute("href")));
  }
  applyFilters();
  reveal(location.hash);
}
