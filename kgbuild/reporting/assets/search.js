// The search box: a combobox that works from the keyboard.

const MOST_MATCHES = 8;
const plain = (text) => text.normalize("NFD").replace(/[\p{M}'’]/gu, "").toLowerCase().trim();
const searchable = codes.map((item) => ({ item, name: plain(item.name), code: plain(item.code) }));

// Every word must be in the name or the code. Exact matches lead, then beginnings, then the commonest.
function matchesOf(typed) {
  const wanted = plain(typed);
  const words = wanted.split(/\s+/);
  const closeness = ({ name, code }) =>
    [code === wanted, name === wanted || code.endsWith(`:${wanted}`), name.startsWith(wanted), name.includes(` ${wanted}`), true].indexOf(true);
  return searchable
    .filter(({ name, code }) => words.every((word) => name.includes(word) || code.includes(word)))
    .map((entry) => [closeness(entry), entry.item])
    .sort(([one, item], [other, otherItem]) => one - other || otherItem.events - item.events)
    .map(([, item]) => item);
}

function setUpSearch() {
  const [input, list] = [byId("search"), byId("matches")];
  let [offered, active] = [[], 0];

  function setOpen(open) {
    list.hidden = !open;
    input.setAttribute("aria-expanded", open);
    if (open && offered.length) input.setAttribute("aria-activedescendant", `match-${active}`);
    else input.removeAttribute("aria-activedescendant");
    offered.forEach((_, order) => list.children[order].setAttribute("aria-selected", order === active));
  }

  function accept(item) {
    input.value = "";
    setOpen(false);
    choose(item);
  }

  function offer() {
    if (!input.value.trim()) return setOpen(false);
    const found = matchesOf(input.value);
    [offered, active] = [found.slice(0, MOST_MATCHES), 0];
    list.replaceChildren(
      ...offered.map((item, order) => {
        const detail = element("small", {}, `${item.code} · ${counted(item.degree, "neighbour")}`);
        const option = element("li", { id: `match-${order}`, onclick: () => accept(item) }, dot(item.domain), item.name, detail);
        option.setAttribute("role", "option");
        return option;
      }),
    );
    const more = found.length - offered.length;
    const note = more ? `${whole(more)} more: keep typing` : "No code matches. Rare codes are not in the graph.";
    if (more || !found.length) list.append(element("li", { className: "muted" }, note));
    setOpen(true);
  }

  input.oninput = input.onfocus = offer;
  input.onblur = () => setOpen(false);
  // The box keeps the focus, or the list would close before the click lands.
  list.onmousedown = (event) => event.preventDefault();
  input.onkeydown = (event) => {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (event.key === "Escape") setOpen(false);
    if (list.hidden || !offered.length || event.isComposing) return;
    if (event.key === "Enter") accept(offered[active]);
    if (step) {
      event.preventDefault();
      active = (active + step + offered.length) % offered.length;
      setOpen(true);
    }
  };
  document.addEventListener("keydown", (event) => {
    if (event.key !== "/" || event.target === input) return;
    event.preventDefault();
    input.focus();
  });
}
