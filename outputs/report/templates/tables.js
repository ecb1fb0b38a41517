// Longer tables can be sorted, filtered and downloaded. Cells are only ever read and moved, never parsed as HTML.
for (const table of document.querySelectorAll("table")) {
  const rows = [...table.tBodies[0].rows], headers = [...table.tHead.rows[0].cells];
  if (rows.length < 6) continue;
  const add = (parent, tag, properties) => parent.appendChild(Object.assign(document.createElement(tag), properties));
  const plain = (cell) => cell.textContent.replaceAll(",", "");
  const collator = new Intl.Collator("en", { numeric: true });

  headers.forEach((header, column) => {
    const [text, isWords] = [header.textContent, header.classList.contains("words")];
    header.textContent = "";
    add(header, "button", { type: "button", textContent: text }).onclick = () => {
      const rising = header.ariaSort ? header.ariaSort === "descending" : isWords;
      const sign = rising ? 1 : -1;
      const keys = new Map(rows.map((row) => [row, isWords ? row.cells[column].textContent : parseFloat(plain(row.cells[column]))]));
      const order = (a, b) => (isWords ? sign * collator.compare(a, b) : isNaN(a) - isNaN(b) || sign * (a - b) || 0);
      table.tBodies[0].append(...rows.sort((a, b) => order(keys.get(a), keys.get(b))));
      headers.forEach((other) => other.removeAttribute("aria-sort"));
      header.ariaSort = rising ? "ascending" : "descending";
    };
  });

  const bar = Object.assign(document.createElement("div"), { className: "tools screen-only" });
  table.parentElement.before(bar);
  const filter = add(bar, "input", { type: "search", placeholder: "Filter", ariaLabel: "Filter the rows" });
  const count = add(bar, "output");
  filter.oninput = () => {
    for (const row of rows) row.hidden = ![...row.cells].some((cell) => cell.textContent.toLowerCase().includes(filter.value.toLowerCase()));
    count.value = `${rows.filter((row) => !row.hidden).length.toLocaleString("en")} of ${rows.length.toLocaleString("en")} rows`;
  };
  filter.oninput();

  // A spreadsheet would run a name that begins like a formula, unless an apostrophe goes before it.
  const field = (cell) => (/^-?[\d,]+(\.\d+)?$/.test(cell.textContent) && !cell.classList.contains("words")
    ? plain(cell) : `"${cell.textContent.replace(/^(?=[=+\-@\t\r].)/, "'").replaceAll('"', '""')}"`);
  add(bar, "button", { type: "button", textContent: "Download CSV" }).onclick = () => {
    const lines = [table.tHead.rows[0], ...rows.filter((row) => !row.hidden)].map((row) => [...row.cells].map(field).join(","));
    const href = URL.createObjectURL(new Blob([`\ufeff${lines.join("\n")}\n`], { type: "text/csv" }));
    Object.assign(document.createElement("a"), { href, download: `${table.parentElement.ariaLabel}.csv` }).click();
  };
}
