// The known pairs of --pairs: for each code, its partners, and the relations and categories that list them.

const partners = new Map();
if (data.known) {
  const { one, other, kind } = unpacked(data.known.columns);
  const note = (own, partner, row) => {
    const mine = partners.get(own) ?? partners.set(own, new Map()).get(own);
    mine.set(partner, [...(mine.get(partner) ?? []), data.known.kinds[kind[row]]]);
  };
  one.forEach((place, row) => (note(place, other[row], row), note(other[row], place, row)));
}

const knownAs = (own, other) => partners.get(own.place)?.get(other.place);
const kindsText = (kinds) => kinds.map(([relation, category]) => `${relation} (${category})`).join("; ");

function knownWords({ own, other, known }) {
  if (known) return ["Known pair.", `${data.known.file} lists it as ${kindsText(known)}.`];
  const absent = [own, other].filter(({ place }) => !partners.has(place));
  const reason = absent.length ? `, and has no pair of this graph's codes with ${absent.map(quoted).join(" or ")}` : "";
  return ["New.", `${data.known.file} does not list this pair${reason}. It may still be well known.`];
}

function showMissed(chosen, edges) {
  if (!data.known) return;
  const linked = new Set(edges.flatMap(({ own, other }) => [`${own.place} ${other.place}`, `${other.place} ${own.place}`]));
  const missed = chosen.flatMap((own) =>
    [...(partners.get(own.place) ?? [])]
      .filter(([place]) => !linked.has(`${own.place} ${place}`) && !chosen.slice(0, chosen.indexOf(own)).includes(codes[place]))
      .map(([place, kinds]) => element("li", {}, ...badges([own]), linkTo(codes[place]), element("span", { className: "muted" }, ` ${kindsText(kinds)}`))),
  );
  byId("missed").hidden = !missed.length;
  byId("missed").querySelector("summary").textContent = `Known pairs that are not edges: ${whole(missed.length)}`;
  byId("missed").querySelector("ul").replaceChildren(...missed);
}
