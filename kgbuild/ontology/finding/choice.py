"""Choosing the one node or class that a text means, and saying so.

The ways of reading a text are tried from the surest to the least sure. A sure reading is noted, a likely one is a
warning, and readings that are about as likely as one another are an error that lists them.
"""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from kgbuild.codes import domain_of, normalise_code
from kgbuild.errors import InputError
from kgbuild.ontology.finding.catalogue import Catalogue, Source, Term, commonest_first, listed
from kgbuild.ontology.finding.misspellings import loosely_mended, mended, similar_names
from kgbuild.ontology.finding.name_matches import Matches, match_names
from kgbuild.ontology.finding.name_words import Words, spelt_words, synonyms, words_of
from kgbuild.ontology.finding.typed_codes import TypedCode, concept_code
from kgbuild.vocab.code_systems import standard_form
from kgbuild.vocab.phecodes import ancestors

log = logging.getLogger(__name__)

# One of several readings is taken only if it has this many times the patients of each other one.
_CLEAR_LEAD = 3
_MOST_LETTERS, _MOST_WORDS = 300, 30
_KINDS = {"PheCode": "diagnoses", "RxNorm": "drugs", "CCS": "procedures", "Lab": "lab tests"}


@dataclass(frozen=True)
class _Reading:
    term: Term
    is_sure: bool = True
    others: Sequence[Term] = ()
    through: str = ""


def find(catalogue: Catalogue, text: str, *, prefer_class: bool = False) -> Term:
    """With `prefer_class`, a class's own name means the class even where it usually means one member."""
    if node := catalogue.nodes.get(normalise_code(text)):
        return node
    reading = _Search(catalogue, text, prefer_class).read()
    if (term := reading.term).code == text:
        return term
    meaning = f"{reading.through}, which maps to {term}" if reading.through else str(term)
    others = [each for each in dict.fromkeys(reading.others) if each != term and each not in term.members]
    if reading.is_sure:
        log.info("%r is %s.%s", text, meaning, f" See also {listed(others, 3)}." if others else "")
    else:
        log.warning("Taking %r for %s.%s", text, meaning, f" It could also be {listed(others, 4)}." if others else "")
    return term


def find_source(catalogue: Catalogue, text: str) -> str:
    """The one source code, such as of ICD or a brand, that the catalogue itself has for a text."""
    possible = [concept_code(system, code) for system, code in TypedCode.read(text).source_codes()]
    spellings = [text.strip(), f"Local:{text.strip()}", f"DrugName:{standard_form('DrugName', text)}", *possible]
    found = _without_who(_grouped(catalogue.sources(spellings)))
    if len(found) > 1:
        raise InputError(f"{text!r} may be {' or '.join(map(repr, found))}. Give it with its prefix.")
    if not found:
        term = find(catalogue, text)
        raise InputError(f"{text!r} is no source code that was loaded. Use `neighbours` for {term}.")
    return next(iter(found))


def one_node(term: Term) -> Term:
    """The node itself, or a class's only member."""
    if len(term.members) > 1:
        raise InputError(f"{term} is not one node. Give one of its members: {listed(term.members, 20)}.")
    return members_of(term)[0]


def members_of(term: Term) -> Sequence[Term]:
    """The nodes that a node or a class stands for."""
    if len(term.members) == 1:
        log.warning("The graph has only one member of %s, which stands for it: %s.", term.code, term.members[0])
    elif term.members:
        log.info("%s stands for %s.", term, listed(term.members, 4))
    return term.members or [term]


class _Search:
    def __init__(self, catalogue: Catalogue, text: str, prefer_class: bool, *, given: str | None = None) -> None:
        """`given` is what the user typed, where `text` is that with its spelling mended."""
        self._catalogue, self._text, self._prefer_class = catalogue, text.strip(), prefer_class
        self._given = text if given is None else given
        self._words = words_of(text[:_MOST_LETTERS])
        self._typed = TypedCode.read(text)

    def read(self) -> _Reading:
        reading = self._by_whole_name()
        if not reading and (len(self._text) > _MOST_LETTERS or len(self._words) > _MOST_WORDS):
            raise InputError(f"The graph has no code or name as long as {self._text[:40] + '...'!r}.")
        reading = reading or self._by_code() or self._by_words() or self._by_mended_words()
        if not reading:
            raise self._unknown()
        return reading

    def _by_whole_name(self) -> _Reading | None:
        wanted = self._text.lower()
        named = commonest_first(each for each in self._catalogue.nodes.values() if each.name.strip().lower() == wanted)
        if len(named) > 1 and wanted:
            raise InputError(
                f"{len(named):,} codes are named {self._given!r}: {listed(named)}. Give the code that you mean."
            )
        if not named or not wanted:
            return None
        return self._whole(named[0]) if len(self._words) <= _MOST_WORDS else _Reading(named[0])

    def _whole(self, term: Term) -> _Reading:
        # Glucose is a drug's whole name, and what several lab tests measure.
        is_sure = all(domain_of(each.code) == domain_of(term.code) for each in self._nodes.head)
        return _Reading(term, is_sure, self._nodes.whole + self._nodes.head + self._nodes.part)

    def _by_code(self) -> _Reading | None:
        typed, catalogue = self._typed, self._catalogue
        is_code = typed.looks_like_one and self._words not in synonyms().short
        own = self._spelt_so(catalogue.nodes)
        if is_code and not (own and typed.prefix):
            own += self._spelt_so(catalogue.classes)
        if not is_code or (own and typed.prefix):
            return self._of_several([_Reading(term) for term in own])
        sources = self._sources(is_known=bool(own))
        mapped = [reading for code, targets in sources.items() if (reading := self._mapped(code, targets))]
        mapped.sort(key=lambda reading: -reading.term.patients)
        if reading := self._of_several([*map(_Reading, own), *mapped]):
            return reading
        for code, targets in sources.items():
            raise self._absent([*map(self._catalogue.outside, targets)], code)
        if real := [term for term in map(self._catalogue.outside, typed.own_codes) if term.name]:
            raise self._absent(real)
        if typed.prefix and not self._nodes.all:
            raise self._unknown()
        return None

    def _spelt_so(self, terms: dict[str, Term]) -> list[Term]:
        own = self._typed.own_codes
        return commonest_first(term for code, term in terms.items() if code in own or self._typed.spells(code))

    def _sources(self, *, is_known: bool) -> dict[str, Sequence[str]]:
        """Each source code that the text can be, with its targets."""
        possible = {concept_code(system, code): (system, code) for system, code in self._typed.source_codes()}
        found = _grouped(self._catalogue.sources([self._text, f"Local:{self._text}", *possible]))
        if not found:
            found = {code: to for code, each in possible.items() if (to := self._catalogue.installed.targets(*each))}
        if not found and not is_known:
            # A heading such as I50 may be in no map, though the codes under it are.
            starts = [code for code in possible if code.startswith(("ICD9CM:", "ICD10CM:"))]
            under = {code: {each.target for each in self._catalogue.sources_under(code)} for code in starts}
            found = {code: sorted(targets) for code, targets in under.items() if targets}
        return _without_who(found)

    def _mapped(self, source: str, targets: Sequence[str]) -> _Reading | None:
        """A source code of several things, such as a combined drug, is the class of them."""
        terms = commonest_first(filter(None, map(self._catalogue.term, targets)))
        through = "" if source.startswith("DrugName:") else source
        if len(terms) < 2:
            absent = (
                [self._catalogue.outside(code) for code in targets if not self._catalogue.term(code)] if terms else []
            )
            return _Reading(terms[0], not absent, absent, through) if terms else None
        members = commonest_first(member for term in terms for member in term.members or [term])
        return _Reading(Term(source, "", members[0].patients, tuple(members)))

    def _of_several(self, readings: Sequence[_Reading]) -> _Reading | None:
        """The first, if it is the only meaning or clearly the commonest."""
        if not readings:
            return None
        first = readings[0]
        rivals = [each for each in readings if not _is_within(each.term, first.term)]
        rivals = [each for each in rivals if not _is_within(first.term, each.term)]
        if any(_CLEAR_LEAD * max(each.term.patients, 1) > first.term.patients for each in rivals):
            raise self._ambiguous([_with_source(each) for each in (first, *rivals)])
        return replace(first, is_sure=False, others=[*map(_with_source, rivals)]) if rivals else first

    def _by_words(self) -> _Reading | None:
        nodes, table = self._nodes, synonyms()
        if meanings := table.ambiguous.get(self._words):
            found = [term for words in meanings for term in self._match(self._named_nodes, words).all[:2]]
            raise InputError(
                f"{self._given!r} can stand for {' or '.join(map(' '.join, meanings))}. Write it in full."
                + (f" The graph has {listed(found)}." if found else "")
            )
        if nodes.whole:
            if len(nodes.whole) > 1:
                return self._likeliest(nodes.whole, nodes.all)
            return self._whole(nodes.whole[0])
        if self._prefer_class and (reading := self._named_class()):
            return reading
        usual = [meaning for words in table.spelt_out(self._words) for meaning in table.usual.get(words, ())]
        for words in usual:
            if kinds := self._match(self._named_nodes, words).all:
                wider = [term for term in self._classes.all if kinds[0] in term.members][:1]
                first, *others = [*wider, kinds[0]] if self._prefer_class else [kinds[0], *wider]
                return _Reading(first, False, others + nodes.all)
        if nodes.head and all(domain_of(term.code) == "Lab" for term in nodes.head):
            # These differ in specimen or method, and the one that is meant is the one that is usually done.
            return _Reading(nodes.head[0], False, nodes.all)
        if reading := self._named_class() or self._by_drug_name():
            return reading
        if heads := nodes.head or self._classes.head:
            return self._likeliest(heads, nodes.all)
        if usual and nodes.all:
            raise self._ambiguous(nodes.all)
        return self._by_part_of_name() or self._by_diagnosis_name() or self._by_installed_drug()

    def _by_drug_name(self) -> _Reading | None:
        code = f"DrugName:{standard_form('DrugName', self._text)}"
        if not (self._has_drugs and self._words):
            return None
        return self._mapped(code, [each.target for each in self._catalogue.sources([code])])

    def _named_class(self) -> _Reading | None:
        """Of a class and its subclass with the same name, the wider."""
        code = synonyms().drug_classes.get(self._words, "")
        classes = [known] if (known := self._catalogue.term(code)) else self._classes.whole
        if code and not classes and not self._nodes.all:
            raise InputError(f"{self._given!r} is the class {code}, and no code of this graph is known to be in it.")
        return replace(self._likeliest(classes, self._nodes.part), is_sure=True) if classes else None

    def _by_part_of_name(self) -> _Reading | None:
        nodes, classes = self._nodes, self._classes
        real = [
            Term(code, name) for code, name in self._catalogue.installed.names.items() if not self._catalogue.term(code)
        ]
        if absent := match_names(real, self._wordings).whole:
            raise self._absent(absent)
        for terms in (nodes.part, classes.part, nodes.starts, classes.starts):
            if terms:
                return self._likeliest(terms, nodes.part + classes.all[:2] + nodes.starts)
        return None

    def _by_diagnosis_name(self) -> _Reading | None:
        name = " ".join(self._text.lower().split())
        sources = _grouped(self._catalogue.diagnoses_named([name, f"{name}, unspecified", f"unspecified {name}"]))
        readings = filter(None, (self._mapped(code, targets) for code, targets in sorted(sources.items())))
        return self._of_several(sorted(readings, key=lambda reading: -reading.term.patients))

    def _by_installed_drug(self) -> _Reading | None:
        targets = self._catalogue.installed.targets("DrugName", self._text) if self._words else ()
        reading = self._mapped(f"DrugName:{standard_form('DrugName', self._text)}", targets)
        if targets and not reading:
            raise self._absent([*map(self._catalogue.outside, targets)])
        return reading

    def _likeliest(self, terms: Sequence[Term], others: Sequence[Term]) -> _Reading:
        """A code's own subtypes are no rivals to it. A class is taken only if it holds all the others."""
        if terms[0].members:
            terms = sorted(terms, key=lambda term: (-len(term.members), len(term.code)))
        first = terms[0]
        if (
            first.code.startswith("RXNORM:")
            and first.name.count("/") > self._text.count("/")
            and first not in self._nodes.whole
        ):
            raise self._ambiguous(terms)  # A combined drug is not one of its ingredients.
        rivals = [term for term in terms if not _is_within(term, first) and first.code not in ancestors(term.code)]
        if any(first.members or _CLEAR_LEAD * max(term.patients, 1) > first.patients for term in rivals):
            raise self._ambiguous(list(dict.fromkeys([*terms[:4], *self._classes.all[:2], *terms, *others])))
        return _Reading(first, False, others)

    def _by_mended_words(self) -> _Reading | None:
        if not (words := mended(spelt_words(self._text), self._spellings)):
            return None
        reading = _Search(self._catalogue, " ".join(words), self._prefer_class, given=self._given)._by_words()
        return reading and replace(reading, is_sure=False)

    def _ambiguous(self, terms: Sequence[Term]) -> InputError:
        return InputError(f"{self._given!r} may mean {listed(terms, 8)}. Give the code of the one that you mean.")

    def _absent(self, terms: Sequence[Term], source: str = "") -> InputError:
        what = f"{self._given!r} is {f'{source}, which maps to ' if source else ''}{listed(terms)}"
        domain = domain_of(terms[0].code)
        if domain in _KINDS and domain not in map(domain_of, self._catalogue.nodes):
            return InputError(f"{what}, but this graph has no {_KINDS[domain]} in that vocabulary.")
        above = sorted(ancestors(terms[0].code), key=len, reverse=True)
        nearest = next(filter(None, map(self._catalogue.term, above)), None)
        near = list(dict.fromkeys([*(nearest.members or [nearest] if nearest else []), *self._nodes.all]))
        return InputError(
            f"{what}, which is not in this graph: the records lack it, or it was too rare for --min-patients or "
            f"--min-count.{f' The graph does have {listed(near, 4)}.' if near else ''}"
        )

    def _unknown(self) -> InputError:
        systems = dict.fromkeys(system for system, _ in self._typed.source_codes() if "Lab" not in system)
        if systems and self._typed.looks_like_one:
            return InputError(
                f"The graph has no code {self._given!r}, and no table at hand maps it as {' or '.join(systems)}. Check "
                "its digits, or get the tables that the graph was built with by `kgbuild vocab fetch` or `import`."
            )
        near: list[Term] = []
        if not self._typed.looks_like_one:
            for words in loosely_mended(spelt_words(self._text), self._spellings):
                near += self._match(self._named_nodes, words_of(" ".join(words))).all[:2]
                near += filter(None, map(self._catalogue.term, self._brands.get(" ".join(words), ())))
            near += similar_names(self._text, self._catalogue.nodes.values())
            if not near:
                # The word that the fewest names have says the most.
                sharing = (self._match(self._named_nodes, (word,)).all for word in self._words[:5] if len(word) > 4)
                near = min(filter(None, sharing), key=len, default=[])
        offer = f" These are spelt alike, and may be quite different: {listed([*dict.fromkeys(near)], 4)}."
        return InputError(
            f"The graph has no code or name {normalise_code(self._given) or self._given!r}: it is misspelt, absent "
            f"from the records, or was too rare to keep with --min-patients and --min-count.{offer if near else ''}"
        )

    @staticmethod
    def _match(terms: Iterable[Term], words: Words) -> Matches:
        return match_names(terms, synonyms().wordings(words))

    @cached_property
    def _wordings(self) -> list[Words]:
        return synonyms().wordings(self._words)

    @cached_property
    def _named_nodes(self) -> list[Term]:
        return [*self._catalogue.nodes.values(), *self._catalogue.lab_tests.values()]

    @cached_property
    def _nodes(self) -> Matches:
        found = match_names(self._named_nodes, self._wordings)
        # A name may have the abbreviation itself, and not what it stands for.
        is_spelt_out = self._words not in self._wordings and len("".join(self._words)) > 2
        return match_names(self._named_nodes, [self._words]) if is_spelt_out and not found.all else found

    @cached_property
    def _classes(self) -> Matches:
        return match_names(self._catalogue.classes.values(), self._wordings)

    @cached_property
    def _has_drugs(self) -> bool:
        return any(code.startswith(("RXNORM:", "ATC:")) for code in self._catalogue.nodes)

    @cached_property
    def _brands(self) -> dict[str, Sequence[str]]:
        """The drugs' other names that start as the text does."""
        start = standard_form("DrugName", self._text)[:1]
        found = self._catalogue.sources_under(f"DrugName:{start}") if self._has_drugs and start else []
        return {code.removeprefix("DrugName:"): targets for code, targets in _grouped(found).items()}

    @cached_property
    def _spellings(self) -> set[str]:
        """Real words count even if no node has them, so that they are not taken for slips."""
        names = [term.name for term in (*self._catalogue.nodes.values(), *self._catalogue.classes.values())]
        brands = [name for name in self._brands if " " not in name]
        return {
            *spelt_words(" ".join([*names, *self._catalogue.installed.names.values()])),
            *brands,
            *synonyms().spellings,
        }


def _grouped(sources: Iterable[Source]) -> dict[str, Sequence[str]]:
    targets: dict[str, list[str]] = {}
    for code, target in sorted(sources):
        targets.setdefault(code, []).append(target)
    return dict(targets)


def _without_who(sources: dict[str, Sequence[str]]) -> dict[str, Sequence[str]]:
    """WHO's ICD-10 counts only for a code that ICD-10-CM lacks."""
    has_cm = any(code.startswith("ICD10CM:") for code in sources)
    return {code: targets for code, targets in sources.items() if not (has_cm and code.startswith("ICD10:"))}


def _is_within(term: Term, other: Term) -> bool:
    return set(term.members or [term]) <= set(other.members or [other])


def _with_source(reading: _Reading) -> Term:
    """As it is listed, so that the user sees which prefix to add."""
    term = reading.term
    return replace(term, code=reading.through, name=term.name or term.code) if reading.through else term
