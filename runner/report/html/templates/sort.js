function compare(first, second, direction) {
  if (first.dataset.value === undefined) {
    return direction * first.textContent.localeCompare(second.textContent, "en", { numeric: true });
  }
  const [a, b] = [first, second].map((cell) => parseFloat(cell.dataset.value));
  return isNaN(a) || isNaN(b) ? isNaN(a) - isNaN(b) : direction * (a - b);
}

for (const heading of document.querySelectorAll("table.sortable th[scope=col]")) {
  heading.addEventListener("click", () => {
    const direction = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
    const body = heading.closest("table").tBodies[0];
    const cell = (row) => row.cells[heading.cellIndex];
    body.append(...[...body.rows].sort((a, b) => compare(cell(a), cell(b), direction)));
  });
}

addEventListener("beforeprint", () => {
  for (const folded of document.querySelectorAll("details:has(figure)")) folded.open = true;
});
