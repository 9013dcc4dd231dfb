// The search box: a combobox that works from the keyboard.

const MOST_MATCHES = 40;

// Several codes can be typed at once, with semicolons between. All but the last stand for their best match.
function searched(typed) {
  const parts = typed.split(";").map((part) => part.trim()).filter(Boolean);
  const [text = "", ...before] = parts.length > 1 && matchesOf(typed).some(({ item }) => item.name.includes(";")) ? [typed] : parts.reverse();
  const earlier = before.reverse().map((part) => ({ part, item: matchesOf(part)[0]?.item }));
  const unmatched = earlier.find(({ item }) => !item)?.part;
  return unmatched ? { text: unmatched, earlier: [], found: [] } : { text, earlier: earlier.map(({ item }) => item), found: matchesOf(text) };
}

function searchFor(text) {
  byId("search").value = text;
  byId("search").focus();
  byId("search").oninput();
}

function setUpSearch() {
  const [input, list] = [byId("search"), byId("matches")];
  let [offered, earlier, active, isAdding] = [[], [], 0, false];

  function setOpen(open) {
    list.hidden = !open;
    input.setAttribute("aria-expanded", open);
    if (open && offered.length) input.setAttribute("aria-activedescendant", `match-${active}`);
    else input.removeAttribute("aria-activedescendant");
    offered.forEach((_, order) => byId(`match-${order}`).setAttribute("aria-selected", order === active));
  }

  function setAdding(adding) {
    isAdding = adding;
    input.placeholder = adding ? "Find a code to add to the view" : input.dataset.placeholder;
  }

  function accept(item, adding) {
    const kept = adding || isAdding ? view.chosen : [];
    input.value = "";
    setOpen(false);
    setAdding(false);
    go([...kept, ...earlier, item]);
  }

  function optionFor({ item, through }, order) {
    const facts = [item.code, ...(item.patients ? [counted(item.patients, "patient")] : []), counted(item.degree, "neighbour")];
    const plus = element("span", { className: "action", title: "Add to the view (Shift+Enter)" }, "+ Add");
    const about = element("div", {}, dot(item.domain), ...nameParts(item), element("small", {}, facts.join(" · ")), ...(through ? [element("small", { className: "through" }, through)] : []));
    const option = element("li", { id: `match-${order}`, onclick: ({ target, shiftKey }) => accept(item, shiftKey || target === plus) }, about, plus);
    option.setAttribute("role", "option");
    return option;
  }

  function offer() {
    if (!input.value.trim()) return setOpen(false);
    const { text, found, ...rest } = searched(input.value);
    [offered, earlier, active] = [found.slice(0, MOST_MATCHES), rest.earlier, 0];
    const note = (shown, words) => (shown ? [element("li", { className: "muted" }, words)] : []);
    list.replaceChildren(
      ...note(earlier.length, `${earlier.map(quoted).join(", ")}, together with:`),
      ...offered.map(optionFor),
      ...note(found.length > offered.length, `${whole(found.length - offered.length)} more: keep typing`),
      ...note(!found.length, `No code matches “${text}”. Rare codes are not in the graph.`),
    );
    setOpen(true);
    list.scrollTop = 0;
  }

  input.dataset.placeholder = input.placeholder;
  input.oninput = input.onfocus = offer;
  input.onblur = () => (setOpen(false), setAdding(false));
  byId("add").onclick = () => (input.focus(), setAdding(true));
  // The box keeps the focus, or the list would close before the click lands.
  list.onmousedown = (event) => event.preventDefault();
  input.onkeydown = (event) => {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (event.key === "Escape") setOpen(false);
    if (list.hidden || !offered.length || event.isComposing) return;
    if (event.key === "Enter") accept(offered[active].item, event.shiftKey);
    if (step) {
      event.preventDefault();
      active = (active + step + offered.length) % offered.length;
      setOpen(true);
      byId(`match-${active}`).scrollIntoView({ block: "nearest" });
    }
  };
  document.addEventListener("keydown", (event) => {
    if (event.key !== "/" || event.target === input) return;
    event.preventDefault();
    input.focus();
  });
}
