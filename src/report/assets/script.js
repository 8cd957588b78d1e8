// Tooltips, sorting and filtering. Text reaches the page only through textContent.
"use strict";

const REACH = 24; // how many pixels from a mark the pointer may be
const MOST_TOOLTIP_LINES = 18;

const tooltip = document.getElementById("tooltip");
const table = document.querySelector("#evaluations table");
const headings = [...(table?.tHead.rows[0].cells ?? [])];
const rows = [...(table?.tBodies[0].rows ?? [])];

function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

// The evaluation under the pointer, or else the nearest one in the chart.
function pointedId(event) {
  const direct = event.target.dataset.id ?? event.target.dataset.answer;
  return direct ?? nearestMark(event, "circle[data-id], use[data-id]")?.dataset.id;
}

function nearestMark({ target, clientX, clientY }, marks) {
  const chart = target.closest(".chart");
  if (!chart) return undefined;
  const origin = chart.firstElementChild.getBoundingClientRect();
  let nearest = { distance: REACH };
  for (const mark of chart.querySelectorAll(marks)) {
    const x = origin.left + (mark.cx ?? mark.x).baseVal.value;
    const y = origin.top + (mark.cy ?? mark.y).baseVal.value;
    const distance = Math.hypot(x - clientX, y - clientY);
    if (distance < nearest.distance) nearest = { distance, mark };
  }
  return nearest.mark;
}

// Over instances, some sections draw a whole point under the id of its first evaluation.
function describe(id, target) {
  const kind = target.closest("[data-points]") ? "Point" : "Evaluation";
  const row = document.getElementById(`${kind.toLowerCase()}-${id}`);
  if (!row) return [];
  const facts = [...row.closest("table").tHead.rows[0].cells]
    .map((heading, column) => [heading.textContent, row.cells[column].textContent])
    .filter(([, text], column) => column > 0 && text);
  // The last lines say how the evaluation went, so a long list loses its middle.
  const excess = facts.length - MOST_TOOLTIP_LINES;
  if (excess > 0) facts.splice(MOST_TOOLTIP_LINES - 5, excess + 1, ["…", ""]);
  const title = `${kind} ${id}${row.classList.contains("chosen") ? ", the answer" : ""}`;
  const lines = facts.flatMap(([name, text]) => [element("dt", name), element("dd", text)]);
  return [element("b", title), element("dl", ...lines)];
}

// Lights up one evaluation in every chart.
let lit = { marks: [] };
function light(id) {
  if (id === lit.id) return;
  lit.marks.forEach((mark) => mark.classList.remove("lit"));
  lit = { id, marks: id ? document.querySelectorAll(`.chart [data-id="${id}"]`) : [] };
  lit.marks.forEach((mark) => mark.classList.add("lit"));
}

// An element's own tip, or the whole of a text that is cut short.
function tipOf(event) {
  const target = nearestMark(event, "circle[data-tip]") ?? event.target;
  if (target.matches(".race td[data-tip]")) {
    const instance = target.closest("table").tHead.rows[0].cells[target.cellIndex];
    return `${instance.dataset.tip}: ${target.dataset.tip}`;
  }
  const isCut = target.matches("td, th, figcaption b") && target.scrollWidth > target.clientWidth;
  return target.closest("[data-tip]")?.dataset.tip ?? (isCut && target.textContent);
}

function point(event) {
  const tip = tipOf(event);
  const id = tip ? undefined : pointedId(event);
  light(id);
  tooltip.replaceChildren(...(tip ? [tip] : describe(id, event.target)));
  tooltip.hidden = !tooltip.hasChildNodes();
  const { clientWidth, clientHeight } = document.documentElement;
  const beside = (at, size, room) => Math.max(8, at + 22 + size < room ? at + 14 : at - 14 - size);
  tooltip.style.left = `${beside(event.clientX, tooltip.offsetWidth, clientWidth)}px`;
  tooltip.style.top = `${beside(event.clientY, tooltip.offsetHeight, clientHeight)}px`;
}

// Numbers by value, text as people order it, and empty cells last in both directions.
function sortBy(heading) {
  const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  headings.forEach((other) => other.removeAttribute("aria-sort"));
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const keyed = rows.map((row) => {
    const cell = row.cells[heading.cellIndex];
    return { row, key: cell.dataset.value ?? cell.textContent };
  });
  const isNumeric = keyed.every(({ key }) => !Number.isNaN(Number(key)));
  const compare = isNumeric ? (a, b) => a - b : new Intl.Collator("en", { numeric: true }).compare;
  keyed.sort((a, b) => (a.key && b.key ? sign * compare(a.key, b.key) : !a.key - !b.key));
  table.tBodies[0].replaceChildren(...keyed.map(({ row }) => row));
}

function filterBy(text) {
  const matches = (cell) => cell.textContent.toLowerCase().includes(text.trim().toLowerCase());
  rows.forEach((row) => (row.hidden = ![...row.cells].some(matches)));
}

// Shows the parameters and the command of the point of the front that was clicked, or the nearest.
function choose(event) {
  const row = event.target.closest("[data-choice]");
  if (!row && !event.target.closest("#front .chart")) return;
  const id = row?.dataset.choice ?? event.target.dataset.answer ?? nearestMark(event, ".front circle")?.dataset.id;
  const chosen = document.getElementById(`choice-${id}`);
  if (!chosen) return;
  document.querySelectorAll(".choice").forEach((choice) => (choice.hidden = choice !== chosen));
  for (const other of document.querySelectorAll("[data-choice]")) {
    other.classList.toggle("chosen", other.dataset.choice === id);
  }
  chosen.scrollIntoView({ block: "nearest" });
}

document.addEventListener("click", choose);
document.addEventListener("pointermove", point);
document.addEventListener("pointerdown", point);
document.addEventListener("scroll", () => (tooltip.hidden = true), true);
headings.forEach((heading) => heading.addEventListener("click", () => sortBy(heading)));
for (const input of document.querySelectorAll("#evaluations input")) {
  input.hidden = false;
  input.addEventListener("input", () => filterBy(input.value));
}
