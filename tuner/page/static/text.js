// Whatever the server sends becomes text on the page, and never markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, className = "", ...children) {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

export function setText(place, text) {
  if (place.textContent !== text) place.textContent = text;
}

export function table({ title, labels, rows: [header, ...rows] }) {
  const line = (row, tag) =>
    element("tr", "", ...row.map((cell, i) => element(tag, `${cell.tone} ${i < labels ? "label" : ""}`, cell.text)));
  const body = element("tbody", "", ...rows.map((row) => line(row, "td")));
  return element("table", "", element("caption", "", title), element("thead", "", line(header, "th")), body);
}

// A table of the same shape only gets its new texts, which is far quicker to lay out.
export function showTable(place, listing) {
  const old = place.querySelector("table"), cells = listing.rows.flat(), places = old?.querySelectorAll("th, td");
  if (places?.length !== cells.length || old.rows.length !== listing.rows.length) place.replaceChildren(table(listing));
  else cells.forEach((cell, i) => {
    setText(places[i], cell.text);
    if (places[i].classList[0] !== cell.tone) places[i].classList.replace(places[i].classList[0], cell.tone);
  });
  return place.firstElementChild;
}

export function showTitle(title) {
  setText(byId("title"), title);
  byId("title").title = title;
  document.title = `${title} · Filter Tuner`;
}

export function showNotes(notes) {
  if (notes.map((note) => note.text).join("") === byId("notes").textContent) return;
  byId("notes").replaceChildren(...notes.map((note) => element("p", "notice", note.text)));
}

// A message in the corner: notes and tables, and any buttons. One line of good news goes away by itself.
export function showMessage(place, blocks, ...buttons) {
  const close = element("button", "close", "×");
  close.ariaLabel = "Close";
  close.onclick = () => (place.hidden = true);
  const shown = blocks.map((block) => (block.rows ? table(block) : element("p", block.tone, block.text)));
  place.replaceChildren(...shown, ...buttons, close);
  place.hidden = !blocks.length;
  clearTimeout(place.timer);
  if (blocks.length === 1 && blocks[0].tone === "good") place.timer = setTimeout(close.onclick, 6000);
}
