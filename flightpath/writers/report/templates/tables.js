// Lets each table be sorted and filtered, and says how many rows it has. Paper shows all rows, in their first order.
const FIRST_ROWS = innerWidth > 760 ? 40 : 10;
const FEWEST_TO_FILTER = 2;
const collator = new Intl.Collator("en", { numeric: true });

// For the cards of a narrow screen.
function titleCells(table) {
  const titles = [...table.tHead.rows[0].cells].map(cell => cell.textContent.trim());
  for (const row of table.querySelectorAll(":is(tbody, tfoot) > tr:not(.left-out)")) {
    let column = 0;
    for (const cell of row.cells) {
      if (cell.textContent.trim()) cell.dataset.title = titles[column];
      else cell.classList.add("blank");
      column += cell.colSpan;
    }
  }
}

// Empty cells come last, whichever way the column is sorted.
function sortedRows(rows, column, sense, isNumber) {
  const keyed = rows.map(row => {
    const text = row.cells[column].dataset.order ?? row.cells[column].textContent.trim();
    return { row, text, number: isNumber ? Number.parseFloat(text.replaceAll("\u202f", "")) : NaN };
  });
  keyed.sort((a, b) => !a.text - !b.text || sense * (a.number - b.number || collator.compare(a.text, b.text)));
  return keyed.map(({ row }) => row);
}

function addTools(table) {
  const body = table.tBodies[0], rows = [...body.rows], heads = [...table.tHead.rows[0].cells];
  const filter = html("input", { type: "search", placeholder: "Filter", "aria-label": `Filter the table ${table.id}` });
  const count = html("span", { role: "status" }), showAll = html("button", {}, "Show all");
  let most = FIRST_ROWS;

  function show() {
    const words = filter.value.toLowerCase().split(/\s+/).filter(Boolean);
    let matching = 0;
    for (const row of [...body.rows]) {
      const text = words.length ? [...row.cells].map(cell => cell.textContent).join(" ").toLowerCase().replaceAll("\u202f", "") : "";
      row.classList.toggle("left-out", !words.every(word => text.includes(word)) || ++matching > most);
    }
    const all = `${numberText(rows.length)} ${rows.length === 1 ? "row" : "rows"}`;
    count.textContent = (words.length ? `${numberText(matching)} of ${all}` : all) + (matching > most ? `; the first ${most} are shown` : "");
    showAll.hidden = matching <= most;
    titleCells(table);
  }

  function sortBy(head) {
    const sense = head?.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const other of heads) other.removeAttribute("aria-sort");
    head?.setAttribute("aria-sort", sense > 0 ? "ascending" : "descending");
    // The numbers of the list to fly, such as 1.9 and 1.10, are no decimals.
    const isNumber = head?.matches(".n") && !head.matches("#to-fly th:first-child");
    body.append(...(head ? sortedRows(rows, head.cellIndex, sense, isNumber) : rows));
    show();
  }

  filter.hidden = rows.length < FEWEST_TO_FILTER;
  for (const head of filter.hidden ? [] : heads) {
    fill(head, html("button", {}, head.textContent.trim()));
    head.addEventListener("click", () => sortBy(head));
  }
  filter.addEventListener("input", show);
  showAll.addEventListener("click", () => {
    most = Infinity;
    filter.focus();
    show();
  });
  body.addEventListener("click", event => {
    const link = event.target.closest("tr")?.querySelector("a");
    if (!link || event.target.closest("a") || !getSelection().isCollapsed) return;
    link.focus({ preventScroll: true });
    link.click();
  });
  addEventListener("beforeprint", () => table.querySelector("[aria-sort]") && sortBy(null));
  table.parentElement.before(html("p", { class: "table-tools" }, filter, count, showAll));
  show();
}

for (const table of document.querySelectorAll(".scroll > table")) {
  if (table.tBodies.length) addTools(table);
}
document.body.classList.add("ready");
