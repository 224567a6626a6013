"""Ranks a table's columns by their relevance to a target, or else by the structure that they show."""

import re
from dataclasses import dataclass, replace

import numpy as np

from immviz.analysis.suggest import measures
from immviz.analysis.suggest.measures import Codes, Floats
from immviz.data.column import Column
from immviz.data.table import Table
from immviz.problems import quoted, refuse

FEW_VALUES = 12
_SAMPLE_ROWS, _PAIRED_ROWS = 50_000, 4000
_MAX_COLUMNS, _MIN_COLUMNS, _MAX_CELLS = 1000, 60, 100_000_000
_MAX_PARTNERS = 60
_MAX_CODED = 3
_SMALL_TABLE = 20
_NEAR_DUPLICATE, _EXACT_DUPLICATE = 0.98, 0.9999
_ID = re.compile(r"(.*[_ .])?(id|index|idx)|unnamed.*|", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Candidate:
    """A column being ranked, with a sample of its rows."""

    column: Column
    sample: Column
    is_numeric: bool
    """True for dates too, and false for whole numbers that only stand for two or three classes."""
    distinct: int
    """The number of distinct values in the sample."""
    score: float = 0.0
    """From 0 to 1."""

    @property
    def name(self) -> str:
        return self.column.name

    @property
    def values(self) -> Floats:
        return self.sample.numbers.to_numpy()


@dataclass(frozen=True, eq=False)
class Ranking:
    """A table's numeric and categorical columns, each by descending score."""

    target: Candidate | None
    numeric: list[Candidate]
    categorical: list[Candidate]
    excluded: list[tuple[Candidate, str]]
    """The columns left out of the ranking, each with the reason."""
    unread: int
    """How many columns at the end of a very wide table were not looked at."""


def is_continuous(column: Column) -> bool:
    return column.type in ("quantitative", "temporal") and (column.is_number or column.is_time)


def is_id(column: Column) -> bool:
    """Whether it is named like an id, or is whole numbers in equal steps."""
    if _ID.fullmatch(column.name):
        return True
    steps = next(column.runs()).series.diff().drop_nulls() if column.dtype.is_integer() else None
    return steps is not None and len(steps) > _SMALL_TABLE and steps.n_unique() == 1


def rank_columns(table: Table, target: str | None = None, max_columns: int = _MAX_COLUMNS) -> Ranking:
    """The columns by descending score. The result is deterministic, and ties stay in the table's order."""
    if not table.names:
        raise refuse(f"{table.label} has no columns. Check that it is the right file.")
    target = None if target is None else table.resolve(target)
    table.load([*table.names[: min(max_columns, _MIN_COLUMNS)], *filter(None, [target])])
    names = table.names[: min(max_columns, max(_MIN_COLUMNS, _MAX_CELLS // max(table.rows, 1)))]
    table.load(names)
    count = min(table.rows, _PAIRED_ROWS if target is None else _SAMPLE_ROWS)
    candidates = [_candidate(table.column(name), count) for name in names if name != target]
    excluded = {each: reason for each in candidates if (reason := _exclusion_reason(each))}
    usable = [each for each in candidates if each not in excluded]

    if target is None:
        goal = None
        # Duplicates are removed first, or they would raise each other's scores.
        excluded |= _near_duplicates(sorted(usable, key=lambda each: each.column.missing))
        ranked = _by_structure([each for each in usable if each not in excluded])
    else:
        goal = _candidate(table.column(target), count)
        _check_target(goal)
        excluded |= {each: "a copy of the target" for each in usable if _is_copy_of_target(each, goal)}
        usable = [each for each in usable if each not in excluded]
        scores = measures.explained(_codes([goal])[0], _codes(usable)) if usable else np.zeros(0)
        ranked = _sorted_by_score(usable, scores)
        excluded |= _near_duplicates(ranked)
    kept = [each for each in ranked if each not in excluded]
    numeric, categorical = [each for each in kept if each.is_numeric], [each for each in kept if not each.is_numeric]
    return Ranking(goal, numeric, categorical, list(excluded.items()), len(set(table.names) - {*names, target}))


def _candidate(column: Column, count: int) -> Candidate:
    sample = column.sample(count)
    distinct = sample.series.drop_nulls().n_unique()
    is_coded = column.is_number and distinct <= _MAX_CODED and count > _SMALL_TABLE
    is_coded = is_coded and bool((sample.numbers % 1 == 0).all())
    return Candidate(column, sample, is_continuous(column) and not is_coded, distinct)


def _exclusion_reason(candidate: Candidate) -> str:
    column, present = candidate.column, candidate.sample.series.count()
    if candidate.distinct < 2:
        return "constant" if present else "empty"
    if _ID.fullmatch(column.name):
        return "an id"
    if not candidate.is_numeric:
        return "an id: most rows have their own value" if _is_mostly_unique(candidate) else ""
    if column.dtype.is_integer() and candidate.distinct == present > _SMALL_TABLE and column.extent:
        is_shuffled_count = column.extent[1] - column.extent[0] < 1.05 * column.present
        return "an id: it numbers the rows" if is_shuffled_count or is_id(column) else ""
    return ""


def _is_mostly_unique(candidate: Candidate) -> bool:
    return not candidate.is_numeric and candidate.distinct > max(FEW_VALUES, candidate.sample.series.count() / 2)


def _check_target(target: Candidate) -> None:
    if target.distinct < 2:
        state = "the same in every row, or nearly" if target.distinct else "empty"
        raise refuse(f"{quoted(target.name)} is {state}, so nothing can explain it. Pick another target.")
    if _is_mostly_unique(target):
        raise refuse(f"{quoted(target.name)} is different text in most rows, as an id is. Pick another target.")


def _codes(candidates: list[Candidate]) -> Codes:
    return np.array([_discretised(each) for each in candidates])


def _discretised(candidate: Candidate) -> Codes:
    if candidate.is_numeric and candidate.distinct > FEW_VALUES:
        return measures.quantile_codes(measures.ranks_of(candidate.values))
    return measures.category_codes(candidate.sample.series)


def _sorted_by_score(candidates: list[Candidate], scores: Floats) -> list[Candidate]:
    scored = [replace(each, score=float(score)) for each, score in zip(candidates, scores, strict=True)]
    return sorted(scored, key=lambda each: (-each.score, each.is_numeric and each.distinct <= FEW_VALUES))


def _by_structure(candidates: list[Candidate]) -> list[Candidate]:
    """Ranked by how much each explains of the two others that it explains best, or else by its bimodality."""
    if not candidates:
        return []
    codes = _codes(candidates)
    shares = np.array([measures.explained(partner, codes) for partner in codes[:_MAX_PARTNERS]])
    np.fill_diagonal(shares, 0)
    scores = np.sort(shares, axis=0)[-2:].mean(axis=0)
    for index, each in enumerate(candidates):
        if each.is_numeric and each.distinct <= FEW_VALUES:
            scores[index] /= 2  # on an axis, its marks would lie on a few planes
        elif each.is_numeric:
            present = each.sample.series.count() / len(each.sample.series)
            scores[index] = max(scores[index], measures.bimodality(each.values) * present / 2)
    return _sorted_by_score(candidates, np.where(scores < 0.01, 0, scores))  # noise is no reason to reorder columns


def _near_duplicates(candidates: list[Candidate]) -> dict[Candidate, str]:
    """The columns that repeat an earlier one: numbers in the same or the opposite order, or relabelled categories."""
    copies: dict[Candidate, str] = {}
    for is_numeric in (True, False):
        group = [each for each in candidates if each.is_numeric == is_numeric]
        if len(group) < 2:
            continue
        if is_numeric:
            ranks = np.array([measures.ranks_of(each.values[:_PAIRED_ROWS]) for each in group])
            similarity = measures.correlations(ranks)
        else:
            group = group[:_MAX_PARTNERS]
            codes = _codes(group)[:, :_PAIRED_ROWS]
            shares = np.array([measures.explained(each, codes) for each in codes])
            similarity = np.minimum(shares, shares.T) ** 0.2  # relabelling 1% of rows costs a tenth of the entropy
        for index, each in enumerate(group):
            earlier = (group[other] for other in np.flatnonzero(similarity[index, :index] >= _NEAR_DUPLICATE))
            if original := next((other for other in earlier if other not in copies), None):
                copies[each] = f"nearly a copy of {quoted(original.name)}"
    return copies


def _is_copy_of_target(candidate: Candidate, target: Candidate) -> bool:
    """Whether it only restates the target. The test is strict, as a close relation is what is being sought."""
    if candidate.is_numeric != target.is_numeric:
        return False
    if not target.is_numeric:
        codes = _codes([candidate, target])
        return all(measures.explained(codes[side], codes)[1 - side] >= _EXACT_DUPLICATE for side in (0, 1))
    pair = np.array([each.values[:_PAIRED_ROWS] / np.nanmax(np.abs(each.values)) for each in (candidate, target)])
    return bool(measures.correlations(pair)[0, 1] >= _EXACT_DUPLICATE)
