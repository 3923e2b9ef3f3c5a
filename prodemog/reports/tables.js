// A click on a heading sorts the table by that column, and another reverses it. Empty cells stay last.
for (const table of document.querySelectorAll("table.sortable")) {
  const headings = [...table.tHead.rows[0].cells];
  const body = table.tBodies[0];
  const collator = new Intl.Collator(undefined, { numeric: true });

  const sort = (heading, column) => {
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    const isText = heading.classList.contains("text");
    const compare = (first, second) => {
      const [a, b] = [first.cells[column], second.cells[column]];
      if (!a.textContent || !b.textContent) return !a.textContent - !b.textContent;
      return sign * (isText ? collator.compare(a.textContent, b.textContent) : a.dataset.order - b.dataset.order);
    };
    body.append(...[...body.rows].sort(compare));
    for (const other of headings) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  };

  headings.forEach((heading, column) => {
    const button = document.createElement("button");
    button.append(...heading.childNodes);
    heading.append(button);
    heading.addEventListener("click", () => sort(heading, column));
  });
}

// Paper cannot be clicked, so all is unfolded for it.
addEventListener("beforeprint", () => {
  const folded = [...document.querySelectorAll("details:not([open])")];
  for (const details of folded) details.open = true;
  addEventListener("afterprint", () => folded.forEach((details) => (details.open = false)), { once: true });
});
