const filter = document.querySelector("search");
const field = filter?.querySelector("input");
const none = filter?.querySelector("p");
// Chinese is typed without the spaces that a label may have.
const plain = (/** @type {string} */ text) => text.normalize("NFKC").toLowerCase();
const joined = (/** @type {Element | null} */ part) => plain(part?.textContent ?? "").replace(/\s/g, "");
if (filter && field && none) {
  const apply = () => {
    const words = plain(field.value).split(/\s+/);
    for (const row of document.querySelectorAll("section")) {
      const heading = joined(row.querySelector("h2"));
      for (const item of row.querySelectorAll("li")) {
        const text = `${heading} ${joined(item)}`;
        item.hidden = !words.every((word) => text.includes(word));
      }
      row.hidden = !row.querySelector("li:not([hidden])");
    }
    none.textContent = document.querySelector("li:not([hidden])") ? "" : (none.dataset.text ?? "");
  };
  filter.hidden = false;
  field.addEventListener("input", apply);
  field.addEventListener("keydown", (event) => {
    const left = document.querySelectorAll("main > .menu li:not([hidden]) > *");
    if (event.key === "Enter" && !event.isComposing && left.length === 1 && left[0] instanceof HTMLElement) left[0].click();
  });
  // A phone would cover the list with its keyboard.
  if (matchMedia("(hover: hover)").matches) field.focus();
}
