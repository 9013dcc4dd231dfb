// From what is typed to the codes that it may mean, ranked as kgbuild/ontology/finding ranks them.

// The ways to match, from the surest. Within each, the code with the most patients comes first.
const FIT = Object.fromEntries(
  ["code", "identifier", "whole", "head", "brand", "className", "part", "sourceName", "classPart", "codeStart", "starts", "sourcePart", "sourceStarts", "inside"].map((name, rank) => [name, rank]),
);
const BY_FIT = {
  node: { whole: FIT.whole, head: FIT.head, part: FIT.part, starts: FIT.starts },
  class: { whole: FIT.className, head: FIT.classPart, part: FIT.classPart, starts: FIT.sourceStarts },
  brand: { whole: FIT.brand, head: FIT.sourcePart, part: FIT.sourcePart, starts: FIT.sourceStarts },
  source: { whole: FIT.sourceName, head: FIT.sourceName, part: FIT.sourcePart, starts: FIT.sourceStarts },
};
const [MOST_LETTERS, MOST_WORDS] = [300, 30];
const BRACKETS = /\[[^\]]*\]|\([^)]*\)/g;
// What follows these is what a code is not.
const EXCLUDED = /\b(?:without|except|excluding|other than|not(?! elsewhere| otherwise))\b[^;)\]]*/gi;
// A lab test's name starts with what is measured.
const MEASURED = / \[| \(| in (?!.* in )| of | by |, /i;
const TYPED_CODE = /^(?:([^:]*):|(phecodex?|rxnorm|rxcui|ccs|loinc|atc|icd[ _-]?(?:9|10)(?:[ _-]?(?:cm|pcs|proc))?|icd)[\s_#=/|-]*(?=\S*\d))?\s*(.*)$/s;

const once = (make) => {
  let made;
  return () => (made ??= make());
};

// Its words are worked out only if a search gets near it.
function entry(kind, name, target, through) {
  const forms = once(() => {
    const bare = name.replace(BRACKETS, " ");
    const level = name.match(/, (low|normal|high|abnormal)$/)?.[1] ?? "";
    const measured = name.split(MEASURED)[0];
    const heads = target.domain === "Lab" ? [measured, `${measured} ${level}`, bare] : [bare, ...bare.split(";").map((part) => part.replace(EXCLUDED, " "))];
    return { whole: new Set(wordsOf(name)), heads: heads.map((head) => new Set(wordsOf(head))), affirmed: new Set(wordsOf(name.replace(EXCLUDED, " "))) };
  });
  const text = plain(name);
  return { kind, target, through, forms, text, hinted: american(joinedNon(text)) };
}

const entries = once(() => {
  const { code: sources, name: names, target: targets } = data.terms.names;
  const ofSource = (source, row) =>
    source.startsWith("DrugName:") ? entry("brand", names[row], termOf(targets[row]), `Also called ${names[row]}`) : entry("source", names[row], termOf(targets[row]), `${source} ${names[row]}`);
  return [...codes.map((item) => entry("node", item.name, item)), ...[...classes.values()].map((term) => entry("class", term.name, term)), ...sources.map(ofSource)];
});
const synonyms = Object.fromEntries(["short", "same", "drugClasses"].map((name) => [name, new Map(data.terms.synonyms[name])]));
const spellings = once(() => {
  const names = entries().filter(({ kind }) => kind !== "source").map(({ text }) => text);
  return new Set([...names, ...data.terms.synonyms.spellings].join(" ").match(/\p{L}+/gu));
});

function wordingsOf(words) {
  const { short, same } = synonyms;
  const spelt = short.get(words.join(" ")) ?? rewritten(words, short);
  const all = spelt.flatMap((each) => rewritten(each, same)).slice(0, MOST_WORDINGS);
  // One that only adds words, as "diabetes mellitus" does to "diabetes", would favour one of the names that have them.
  const adds = (each) => [words, ...all].some((other) => other.length < each.length && other.every((word) => each.includes(word)));
  return [words, ...all.filter((each) => !adds(each))];
}

function fitOf({ whole, heads, affirmed }, wordings, typed) {
  const within = (form) => (words) => words.every((word) => form.has(word));
  const equals = (form) => wordings.some((words) => within(form)(words) && new Set(words).size === form.size);
  if (equals(whole)) return "whole";
  if (heads.some(equals)) return "head";
  const form = typed.some((word) => /^(without|except|excluding|than|not)$/.test(word)) ? whole : affirmed;
  if (wordings.some(within(form))) return "part";
  if (typed.every((start) => [...whole].some((word) => (/^\d/.test(start) ? word === start : word.startsWith(start))))) return "starts";
}

function byWords(words) {
  const wordings = wordingsOf(words);
  // A cheap test first. The ends of words and their digits may be spelt otherwise in the name.
  const hints = wordings.map((each) => each.filter((word) => !/^\d$/.test(word)).map((word) => word.slice(0, Math.min(5, Math.max(3, word.length - 1)))));
  const isShort = words.join("").length < 3;
  // The graph may lack that level of ATC, and have only the classes under it.
  const drugClass = synonyms.drugClasses.get(words.join(" "));
  const drugs = drugClass ? [...codes, ...classes.values()].filter(({ code }) => code.startsWith(drugClass)) : [];
  const named = entries().flatMap(({ kind, target, through, forms, text, hinted }) => {
    if ((isShort && kind === "source") || !hints.some((each) => each.every((hint) => hinted.includes(hint)))) return [];
    const fit = fitOf(forms(), wordings, words);
    if (fit) return { target, through, rank: BY_FIT[kind][fit] };
    return kind === "node" && words.every((word) => text.includes(word)) ? { target, rank: FIT.inside } : [];
  });
  return [...named, ...drugs.map((target) => ({ target, rank: FIT.className }))];
}

function byMendedWords(text) {
  const known = spellings();
  const options = speltWords(text).slice(0, MOST_WORDS).map((word) => (known.has(word) ? [word] : [...nearWords(word, known), word]));
  const guesses = new Set([0, 1, 2].map((choice) => options.map((each) => each[Math.min(choice, Math.max(0, each.length - 2))]).join(" ")));
  return [...guesses].filter((guess) => wordsOf(guess).length).flatMap((guess) =>
    byWords(wordsOf(guess)).map((match) => ({ ...match, through: [`Spelt “${guess}”?`, match.through].filter(Boolean).join(" ") })),
  );
}

// Zeros at the end are never dropped: 250.10 is ICD-9 for type 2 diabetes, and PheCode 250.1 is type 1.
function byCode(text) {
  const [, stated, known, identifier] = text.toLowerCase().match(TYPED_CODE);
  const prefix = (stated ?? known ?? "").replace(/[\W_]/g, "").replace("rxcui", "rxnorm").replace("phecodex", "phecode");
  const isOf = (vocabulary) => vocabulary.toLowerCase().replace(/[\W_]/g, "").startsWith(prefix);
  const mayBeCut = prefix || /\d/.test(identifier);
  const own = [...codes, ...classes.values()].flatMap((target) => {
    const code = target.code.toLowerCase();
    if (code === text.toLowerCase()) return { target, rank: FIT.code - (target.code === text) };
    const colon = code.indexOf(":");
    const rest = code.slice(colon + 1);
    if (!rest.includes(identifier) && !code.startsWith(text.toLowerCase())) return [];
    if (!isOf(code.slice(0, Math.max(colon, 0)))) return code.startsWith(text.toLowerCase()) ? { target, rank: FIT.codeStart } : [];
    if (rest === identifier || rest.replace(/^0+/, "") === identifier) return { target, rank: prefix ? FIT.code : mayBeCut ? FIT.identifier : FIT.sourceName };
    return mayBeCut && rest.startsWith(identifier) ? { target, rank: FIT.codeStart } : [];
  });
  if (!identifier) return own;
  const escaped = [...identifier].map((letter) => letter.replace(/[\\^$.*+?()[\]{}|]/, "\\$&")).join(identifier.includes(".") ? "" : "\\.?");
  const [exact, start] = [new RegExp(`\n(${escaped})(?=\n|$)`, "i"), new RegExp(`\n(${escaped}.*)`, "i")];
  const mapped = data.terms.sources.flatMap(([vocabulary, target, identifiers]) => {
    const begun = isOf(vocabulary) && identifiers.match(start);
    const whole = begun && identifiers.match(exact);
    if (!whole && !(begun && mayBeCut && identifier.length > 2)) return [];
    // WHO's ICD-10 gives way to ICD-10-CM, and a source code to a node that is spelt so.
    const rank = (whole ? FIT.identifier : FIT.codeStart) + (vocabulary === "ICD10" ? 0.5 : 0.25);
    return { target: termOf(target), through: `From ${vocabulary}:${(whole ?? begun)[1]}${whole ? "" : " and the like"}`, rank };
  });
  return [...own, ...mapped];
}

const commonness = ({ patients, events, degree }) => patients ?? events ?? degree;

// A class stands for its members. Of codes that hold the words, a subtype that has most of its parent's patients goes first.
function ranked(matches) {
  const best = new Map();
  for (const { target, through, rank } of matches.sort((one, other) => one.rank - other.rank)) {
    const isClass = !nodeOf.has(target.code);
    for (const item of isClass ? membersOf(target) : [target]) {
      if (!best.has(item)) best.set(item, { item, rank, weight: commonness(item), through: isClass ? [through, `In the class ${target.name}`].filter(Boolean).join(" · ") : through });
    }
  }
  for (const match of best.values()) {
    const parent = match.rank === FIT.part && best.get(parentsOf(match.item)[0]);
    if (parent?.rank === FIT.part && commonness(match.item) > commonness(parent.item) / 2) match.weight = Math.max(match.weight, commonness(parent.item) + 0.5);
  }
  return [...best.values()].sort((one, other) => one.rank - other.rank || other.weight - one.weight);
}

function matchesOf(typed) {
  const text = typed.trim().slice(0, MOST_LETTERS);
  if (!text) return [];
  const words = wordsOf(text).slice(0, MOST_WORDS);
  const lower = text.toLowerCase();
  const literal = codes.flatMap((target) => (target.name.toLowerCase() === lower ? { target, rank: FIT.whole - 0.1 } : !words.length && target.name.toLowerCase().includes(lower) ? { target, rank: FIT.inside } : []));
  const matches = [...byCode(text), ...literal, ...(words.length ? byWords(words) : [])];
  return ranked(matches.length || !words.length ? matches : byMendedWords(text));
}
