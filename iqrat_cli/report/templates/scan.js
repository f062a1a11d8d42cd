"use strict";

const PAGE_ROWS = 25;
const SEARCHED = ["gene", "trait", "mask", "shape", "best_score", "lead_variant", "status"];
const byId = (id) => document.getElementById(id);
// A search for upper_tail, as the file spells it, must find "upper tail".
const spaced = (word) => word.replaceAll("_", " ");

async function unpack() {
  const text = atob(byId("data").textContent);
  const bytes = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index);
  const stream = new Response(bytes).body.pipeThrough(new DecompressionStream("gzip"));
  const data = JSON.parse(await new Response(stream).text());
  for (const column of data.columns) column.cells = column.cells.split("\n");
  return data;
}

// Number("3.2e-412") is 0.
function log10OfP(cell) {
  const at = cell.indexOf("e");
  return at < 0 ? Math.log10(cell) : Math.log10(cell.slice(0, at)) + Number(cell.slice(at + 1));
}

function alphabeticalRanks(cells) {
  const collator = new Intl.Collator("en", { numeric: true });
  const ranks = new Map([...new Set(cells)].sort(collator.compare).map((cell, at) => [cell, at]));
  return cells.map((cell) => (cell === "" ? NaN : ranks.get(cell)));
}

class ResultTable {
  constructor({ columns, chroms, links }) {
    this.columns = columns;
    this.chroms = chroms;
    this.links = links;
    this.cells = Object.fromEntries(columns.map(({ name, cells }) => [name, cells]));
    for (const column of columns) this.addHeading(column);
    for (const id of ["search", "trait", "passes"]) byId(id).oninput = () => this.filter();
    byId("every").oninput = () => byId("rows").classList.toggle("every", byId("every").checked);
    byId("every").oninput();
    byId("previous").onclick = () => this.show(this.first - PAGE_ROWS);
    byId("next").onclick = () => this.show(this.first + PAGE_ROWS);
    this.sort(columns.find(({ name }) => name === "p"));
  }

  addHeading(column) {
    const button = document.createElement("button");
    button.textContent = column.heading;
    if (!["q", "passes"].includes(column.name)) button.title = `The column ${column.name}`;
    button.onclick = () => this.sort(column);
    column.className = `${column.kind} ${column.name}-column ${column.is_main ? "" : "more"}`;
    column.header = document.createElement("th");
    column.header.className = column.className;
    column.header.append(button);
    byId("rows").tHead.rows[0].append(column.header);
  }

  sortKeys({ kind, cells }) {
    if (kind === "p") return cells.map(log10OfP);
    if (kind === "number") return cells.map(parseFloat);
    if (kind === "text") return alphabeticalRanks(cells);
    const positions = kind === "place" ? this.cells.start : cells.map((id) => id.split(":").at(-3));
    return this.chroms.map((chrom, row) => chrom * 2 ** 34 + Number(positions[row]));
  }

  // Missing values come last in either direction, and ties keep their order.
  sort(column) {
    const sign = column.header.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const { header } of this.columns) header.removeAttribute("aria-sort");
    column.header.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const keys = (column.keys ??= Float64Array.from(this.sortKeys(column)));
    const rows = this.order ?? Array.from(keys.keys());
    const known = rows.filter((row) => !Number.isNaN(keys[row]));
    known.sort((a, b) => sign * (keys[a] - keys[b]));
    this.order = known.concat(rows.filter((row) => Number.isNaN(keys[row])));
    this.filter();
  }

  searchText() {
    const searched = SEARCHED.map((name) => this.cells[name]).filter(Boolean);
    const textOf = (_, row) => searched.map((cells) => cells[row]).join("\t").toLowerCase();
    return (this.texts ??= this.cells.gene.map(textOf));
  }

  filter() {
    const words = byId("search").value.toLowerCase().split(/\s+/).filter(Boolean);
    const texts = words.length ? this.searchText() : [];
    const { selectedIndex, value: trait } = byId("trait");
    const mark = byId("passes").value;
    this.kept = this.order.filter(
      (row) =>
        (selectedIndex === 0 || this.cells.trait[row] === trait) &&
        (!mark || this.cells.passes[row].includes(mark)) &&
        words.every((word) => texts[row].includes(word) || texts[row].includes(spaced(word))),
    );
    this.show(0);
  }

  show(first) {
    this.first = first;
    const rows = this.kept.slice(first, first + PAGE_ROWS);
    const body = byId("rows").tBodies[0];
    body.replaceChildren();
    for (const row of rows) {
      const line = body.insertRow();
      line.className = this.cells.passes[row].split(",")[0].toLowerCase();
      for (const { name, className, cells } of this.columns) {
        const href = name === "gene" && this.links[row];
        const content = document.createElement(href ? "a" : "span");
        Object.assign(content, { textContent: cells[row] }, href && { href });
        Object.assign(line.insertCell(), { className }).append(content);
      }
    }
    const last = first + rows.length;
    const [from, to, all] = [first + 1, last, this.kept.length].map((n) => n.toLocaleString("en"));
    byId("shown").textContent = rows.length ? `Rows ${from}–${to} of ${all}` : "No row matches";
    byId("previous").disabled = first === 0;
    byId("next").disabled = last >= this.kept.length;
  }
}

for (const link of document.querySelectorAll("#summary a")) {
  link.onclick = () => {
    document.querySelector(link.hash).closest("details").open = true;
  };
}

byId("shown").textContent = "Loading…";
unpack().then(
  (data) => new ResultTable(data),
  (error) => {
    byId("shown").textContent = `This browser cannot unpack the table (${error.message}).`;
  },
);
