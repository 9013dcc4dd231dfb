// Names as words that can be compared, by the rules of kgbuild/ontology/finding/name_words.py.

const SAY_NOTHING = new Set(["of", "the", "and", "or", "in", "with", "to", "by", "for"]);
const NUMERALS = new Map(Object.entries({ i: "1", ii: "2", iii: "3", iv: "4", v: "5", one: "1", two: "2" }));
const BRITISH = { ae: "e", oe: "e", sulph: "sulf", isation: "ization", tumour: "tumor", leuc: "leuk" };
const MOST_WORDINGS = 40;

const plain = (text) => text.replace(/[®™’']/g, "").replace(/[µμ]/g, "u").normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();

const american = (text) => text.replace(/[ao]e(?=\p{L}{2})|sulph|isation|tumour|leuc/gu, (part) => BRITISH[part]);
const stem = (word) => (word.length < 5 ? word : american(word).replace(/ies$/, "y").replace(/(?<![sui])s$/, ""));
// So that non-Hodgkin lymphoma does not hold the words of Hodgkin lymphoma.
const joinedNon = (text) => text.replace(/\bnon[ -]+/g, "non");
const speltWords = (text) => joinedNon(plain(text)).match(/\p{L}+|\d+(?:[.,]\d+)*/gu) ?? [];

function wordsOf(text) {
  const words = speltWords(text);
  const isNumeral = (word, before) => NUMERALS.has(word) && (before === "type" || before === "stage" || word.startsWith("ii"));
  return words.flatMap((word, place) => (SAY_NOTHING.has(word) ? [] : isNumeral(word, words[place - 1]) ? NUMERALS.get(word) : stem(word)));
}

// The words, and whatever comes of replacing any of their phrases.
function rewritten(words, meanings) {
  let endings = [[[]]];
  for (let start = words.length - 1; start >= 0; start--) {
    const choices = endings.flatMap((rests, skipped) => {
      const others = meanings.get(words.slice(start, start + skipped + 1).join(" ")) ?? [];
      return [...(skipped ? [] : [[words[start]]]), ...others].flatMap((first) => rests.map((rest) => [...first, ...rest]));
    });
    endings = [choices.slice(0, MOST_WORDINGS), ...endings];
  }
  return endings[0];
}

// A slip is a letter added, lost or changed, or two swapped.
function slipsBetween(one, other) {
  let [older, last] = [[], Array.from({ length: other.length + 1 }, (_, place) => place)];
  for (let row = 1; row <= one.length; row++) {
    const next = [row];
    for (let place = 1; place <= other.length; place++) {
      next[place] = Math.min(last[place] + 1, next[place - 1] + 1, last[place - 1] + (one[row - 1] !== other[place - 1]));
      if (row > 1 && one[row - 1] === other[place - 2] && one[row - 2] === other[place - 1]) next[place] = Math.min(next[place], older[place - 2] + 1);
    }
    [older, last] = [last, next];
  }
  return last[other.length];
}

// The nearest of the known words: one slip away or, for a long word, two.
function nearWords(word, known) {
  const most = /^\p{L}{5,}$/u.test(word) ? (word.length < 8 ? 1 : 2) : 0;
  const near = grouped([...known].filter((each) => Math.abs(each.length - word.length) <= most), (each) => slipsBetween(word, each));
  return near.get(1) ?? (most > 1 ? near.get(2) : undefined) ?? [];
}
