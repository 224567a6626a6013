"""A suggestion, as the text of a spec or as edits of a view."""

from collections.abc import Iterator

from immviz.analysis.suggest.proposal import ViewProposal
from immviz.analysis.suggest.ranking import Ranking
from immviz.editing.authoring import source_of
from immviz.editing.structure import POSE_KEYS
from immviz.problems import KeyPath, counted, printable, quoted
from immviz.spec.edits import Edit, SpecDict, appending, setting, value_at
from immviz.storage.text.fresh import YamlStyle, yaml_inline

_MAX_LISTED = 25
_BAR_LENGTH = 20


def suggestion_text(head: SpecDict, ranking: Ranking, proposal: ViewProposal) -> str:
    """`head` has the keys that come before the view's, such as `data`."""
    lines = [f"# {printable(line)}".rstrip() for line in _ranking_lines(ranking)] + [""]

    def add(line: str, key: str) -> None:
        reason = proposal.reasons.get(key)
        lines.append(f"{line}  # {printable(reason)}" if reason else line)

    for key, part in (head | proposal.view).items():
        if key != "encoding":
            add(f"{key}: {yaml_inline(part, in_flow=False)}", key)
    if encoding := proposal.view.get("encoding"):
        lines.append("encoding:")
        for key, channel in encoding.items():
            add(f"  {key}: {yaml_inline(_shortened(channel), in_flow=False)}", key)
    if proposal.show_by:
        add("filters:", "filters")
        lines.append(YamlStyle().block([proposal.show_by], 2).rstrip("\n"))
    return "\n".join(lines) + "\n"


def _shortened(channel: SpecDict) -> SpecDict | str:
    return str(channel["field"]) if channel.keys() == {"field"} else channel


def _ranking_lines(ranking: Ranking) -> Iterator[str]:
    if ranking.target:
        yield f"Relevance to {quoted(ranking.target.name)}: the share of its entropy that each column explains."
    else:
        yield "Structure, from 0 to 1: how much each column explains of the others, or how clumped it is."
    for title, ranked in (("Numeric", ranking.numeric), ("Categorical", ranking.categorical)):
        yield from ("", f"{title} columns:") * bool(ranked)
        longest = max(0.05, *(each.score for each in (*ranking.numeric, *ranking.categorical)), 0)
        for place, each in enumerate(ranked[:_MAX_LISTED], 1):
            bar = "=" * round(_BAR_LENGTH * each.score / longest)
            missing = each.column.missing / max(each.column.rows, 1)
            gaps = f" ({missing:.0%} missing)" if missing >= 0.005 else ""
            yield f"{place:>3}. {each.score:.3f} {bar:<{_BAR_LENGTH}} {each.name}{gaps}"
        yield from [f"     and {len(ranked) - _MAX_LISTED:,} more"] * (len(ranked) > _MAX_LISTED)
    if ranking.passed_over:
        yield from ("", "Passed over:")
        yield from (f"  {each.name}: {reason}" for each, reason in ranking.passed_over)
    if ranking.unread:
        yield from ("", f"Not read, to spare memory: the last {counted(ranking.unread, 'column')}.")


def applying(value: SpecDict, path: KeyPath, layer_path: KeyPath, proposal: ViewProposal) -> list[Edit]:
    """The view keeps its name, its table and its place, so its marks glide to where they are to be. Of layers,
    only the table of the one at `layer_path` stays."""
    view, frame = proposal.view, value_at(value, (*path, "frame"))
    pose = {key: part for key, part in frame.items() if key in POSE_KEYS} if isinstance(frame, dict) else {}
    encoding = {key: _shortened(channel) for key, channel in view.get("encoding", {}).items()}
    keys = {
        "frame": pose | view.get("frame", {}),
        "geometry": view.get("geometry"),
        "compound": view.get("compound"),
        "encoding": encoding,
        "layers": None,
        "embodied": None,
    }
    if layer_path != path and (source := source_of(value_at(value, layer_path))):
        inherited = [] if "data" in source else value_at(value, (*path, "transform")) or []
        keys |= source | {"transform": [*inherited, *source.get("transform", ())]}
    edits = [setting((*path, key), part or None) for key, part in keys.items()]
    filtered = {test.get("field") for test in value.get("filters") or ()}
    if proposal.show_by and proposal.show_by["field"] not in filtered:
        edits += appending(value, "filters", proposal.show_by)
    return edits
