// Making long names readable.

// LOINC's names tell the property measured, and often the specimen and the method, which matter only among namesakes.
const LOINC_DETAILS = [/ by (?!.* by )[^,]+/, / \[[^\]]*\]/, / in Serum(?:,| or) Plasma(?: or Blood)?/];
const shortNames = new Map();
{
  const labs = codes.filter(({ code }) => code.startsWith("LOINC:"));
  for (const detail of LOINC_DETAILS) {
    const shorter = (item) => (shortNames.get(item) ?? item.name).replace(detail, "");
    for (const [name, [item, namesake]] of grouped(labs, shorter)) if (!namesake) shortNames.set(item, name);
  }
}
const shortName = (item) => shortNames.get(item) ?? item.name;

// The whole name, with what is in square brackets toned down.
const nameParts = ({ name }) => name.split(/(\[[^\]]*\])/).map((part, order) => (order % 2 ? element("span", { className: "muted" }, part) : part));

// At most `most` lines that `fit`. A cut name keeps its last word, which often tells it from its siblings.
function linesOf(text, fits, most) {
  const pieces = text.trim().replace(/\s+/g, " ").split(/(?<=[ /-])/).flatMap((piece) => (fits(piece) ? [piece] : [...piece]));
  const lines = [""];
  for (const piece of pieces) {
    if (fits((lines.at(-1) + piece).trimEnd()) || !lines.at(-1)) lines[lines.length - 1] += piece;
    else lines.push(piece);
  }
  if (lines.length > most) {
    const kept = lines[most - 1].includes(" ") ? lines[most - 1].split(/(?<= )/) : [...lines[most - 1]];
    const ending = ` … ${pieces.at(-1)}`;
    const tail = fits(ending) ? ending : "…";
    while (kept.length && !fits(kept.join("").trimEnd() + tail)) kept.pop();
    lines.splice(most - 1, Infinity, kept.join("").trimEnd() + tail);
  }
  return lines.map((line) => line.trim());
}
