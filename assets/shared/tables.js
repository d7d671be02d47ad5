// Copies any table as it is shown, or downloads its numbers. One listener serves them all.

const FORMULA = /^\s*[=+\-@]|^[\t\r]/;
const NUMBER = /^[+−-]?\d[\d,]*(\.\d+)?(e[+−-]?\d+)?%?$/;

// An apostrophe goes before what a spreadsheet would run, as in smp_core/text/spreadsheet.py.
function defused(text) {
  return FORMULA.test(text) && !NUMBER.test(text) ? `'${text}` : text;
}

function asShown(cell) {
  return [{ text: defused(cell.textContent), numeric: cell.classList.contains("number") }];
}

// Unrounded, and each 95% limit in a column of its own, as in the report's workbook.
function asNumbers(cell, heading) {
  const ends = "limits" in heading.dataset ? ["", ", lower 95%", ", upper 95%"] : [""];
  if (cell === heading) {
    const title = `${defused(cell.textContent)}${"percent" in cell.dataset ? " (%)" : ""}`;
    return ends.map((end) => ({ text: title + end }));
  }
  const known = cell.dataset.numbers?.split(",").map((text) => ({ text })) ?? asShown(cell);
  return ends.map((_, k) => known[k] ?? { text: "" });
}

// A first cell that is blank because it repeats is filled in, so that the rows can be sorted.
function cellsOf(table, read) {
  let above;
  return [...table.rows].map((row) => {
    const cells = [...row.cells].flatMap((cell, k) => read(cell, table.rows[0].cells[k]));
    if (row.classList.contains("continued")) cells[0] = above;
    above = cells[0];
    return cells;
  });
}

function delimited(rows, separator) {
  const field = ({ text, numeric }) => {
    // To a spreadsheet a true minus sign is text, and in some countries 1,234 is a little over one.
    if (numeric && NUMBER.test(text)) return text.replaceAll("−", "-").replaceAll(",", "");
    return /["\r\n\t;]/.test(text) || text.includes(separator) ? `"${text.replaceAll('"', '""')}"` : text;
  };
  return rows.map((cells) => `${cells.map(field).join(separator)}\r\n`).join("");
}

function markupOf(table) {
  const copy = document.createElement("table");
  for (const [index, cells] of cellsOf(table, asShown).entries()) {
    const row = copy.insertRow();
    for (const { text, numeric } of cells) {
      const cell = document.createElement(index ? "td" : "th");
      row.append(Object.assign(cell, { innerText: text, align: numeric ? "right" : "left" }));
    }
  }
  return copy.outerHTML;
}

// Not navigator.clipboard, which a page served without HTTPS does not have.
function copyTable(table, button) {
  const fill = (event) => {
    event.clipboardData.setData("text/plain", delimited(cellsOf(table, asShown), "\t"));
    event.clipboardData.setData("text/html", markupOf(table));
    event.preventDefault();
  };
  getSelection().selectAllChildren(table);
  document.addEventListener("copy", fill);
  button.textContent = document.execCommand("copy") ? "Copied" : "The browser refused; use CSV";
  document.removeEventListener("copy", fill);
  getSelection().removeAllRanges();
  setTimeout(() => (button.textContent = "Copy"), 2500);
}

function titleOf(table) {
  const precedes = (heading) => heading.compareDocumentPosition(table) & Node.DOCUMENT_POSITION_FOLLOWING;
  const heading = [...document.querySelectorAll("h1, h2, h3")].findLast(precedes);
  return (table.caption ?? heading)?.textContent ?? "";
}

if (!window.smpTablesListen) {
  window.smpTablesListen = true;
  document.addEventListener("click", ({ target }) => {
    const button = target.closest?.("button[data-table]");
    if (!button) return;
    const table = button.closest(".smp-result").querySelector("table");
    if (button.dataset.table === "copy") return copyTable(table, button);
    // Excel needs the byte-order mark to read UTF-8.
    download(`\ufeff${delimited(cellsOf(table, asNumbers), ",")}`, "text/csv", `${fileStem(titleOf(table))}.csv`);
  });
}
