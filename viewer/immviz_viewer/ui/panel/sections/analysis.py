"""Suggestions, and analyses of the current view's columns."""

from dataclasses import dataclass
from functools import partial

from imgui_bundle import ImVec2, imgui

from immviz.analysis.suggest.proposal import ViewProposal, propose
from immviz.analysis.suggest.ranking import Candidate, Ranking, rank_columns
from immviz.data.table import Table
from immviz.editing.analyses import Analysis, analysed_columns, apply_suggestion, run_analysis
from immviz.problems import InputError
from immviz_viewer.ui.panel.context import PanelContext
from immviz_viewer.ui.panel.form import fitted

_MAX_LISTED = 6
_ACTIONS: dict[str, Analysis] = {"Cluster": "kmeans", "PCA": "pca", "Outliers": "outlier"}


@dataclass
class _AnalysisState:
    target: str | None = None
    k: int | None = None


@dataclass(frozen=True)
class _Suggestion:
    asked: tuple[Table, str | None]
    found: tuple[Ranking, ViewProposal] | str
    """The ranking and the proposal, or why there are none."""


def _suggestion(table: Table, target: str | None) -> _Suggestion:
    try:
        ranking = rank_columns(table, target)
        return _Suggestion((table, target), (ranking, propose(table, ranking)))
    except InputError as error:
        return _Suggestion((table, target), str(error))


def draw_suggest(ui: PanelContext) -> None:
    choices, table = ui.state(_AnalysisState), ui.table
    if table is None:
        ui.hint("Reading the table…")
        return
    target = choices.target if choices.target in table.names else None
    if (picked := ui.choose("Target", target, table.names, "none: show structure")) is not None:
        choices.target = target = picked or None
    suggestion = ui.tasks.cached("suggestion", (table, target), partial(_suggestion, table, target))
    found = suggestion.found if suggestion and suggestion.asked == (table, target) else "Ranking the columns…"
    if isinstance(found, str):
        ui.hint(found)
        return
    ranking, proposal = found
    if ui.button("Apply", ui.free_width):
        ui.apply(apply_suggestion(ui.value, ui.view[1], ui.layer.path, proposal))
    roles = {channel.get("field"): key for key, channel in reversed(proposal.view.get("encoding", {}).items())}
    roles = ({proposal.show_by["field"]: "filter"} if proposal.show_by else {}) | roles
    longest = max([0.05, *(each.score for each in (*ranking.numeric, *ranking.categorical))])
    for title, ranked in (("Numeric", ranking.numeric), ("Categorical", ranking.categorical)):
        if ranked:
            ui.hint(title if len(ranked) <= _MAX_LISTED else f"{title}: the best {_MAX_LISTED} of {len(ranked)}")
        for each in ranked[:_MAX_LISTED]:
            _draw_bar(ui, each, each.score / longest, roles.get(each.name, ""))
    if ranking.excluded:
        ui.hint(f"Passed over: {len(ranking.excluded)}")
        ui.tip("\n".join(f"{each.name}: {reason}" for each, reason in ranking.excluded[:20]))


def _draw_bar(ui: PanelContext, candidate: Candidate, share: float, role: str) -> None:
    corner, width, height = imgui.get_cursor_screen_pos(), ui.free_width, imgui.get_text_line_height() + 2
    canvas, figures = imgui.get_window_draw_list(), f"{role}  {candidate.score:.2f}"
    for length, color in ((width, ui.colors.well), (width * share, ui.colors.chosen)):
        canvas.add_rect_filled(corner, ImVec2(corner.x + length, corner.y + height), color, 3)
    right = width - imgui.calc_text_size(figures).x - 6
    canvas.add_text(ImVec2(corner.x + 6, corner.y + 1), ui.colors.text, fitted(candidate.name, right - 12))
    canvas.add_text(ImVec2(corner.x + right, corner.y + 1), ui.colors.text, figures)
    imgui.dummy(ImVec2(width, height))
    ui.record_box(candidate.name)


def draw_analysis(ui: PanelContext) -> None:
    choices, table = ui.state(_AnalysisState), ui.table
    is_ready = not ui.live.has_old_views
    fields = analysed_columns(ui.layer, table) if table else []
    if not is_ready:
        ui.hint("Working…")
    else:
        ui.hint(f"Of {', '.join(fields)}" if fields else "This needs a mark for each row, and numbers on an axis.")
    counts = [str(count) for count in range(2, 11)]
    if (picked := ui.choose("Clusters", str(choices.k or ""), counts, "automatic")) is not None:
        choices.k = int(picked) if picked else None
    if (label := ui.buttons(list(_ACTIONS), is_ready and bool(fields))) and table:
        kind = _ACTIONS[label]
        try:
            ui.apply(run_analysis(ui.value, ui.layer, table, kind, choices.k if kind == "kmeans" else None))
        except InputError as error:
            ui.report(error)
