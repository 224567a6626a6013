"""A suggested view as the text of a spec, with its reasons and the ranking of columns in comments."""

from collections.abc import Iterator

from immviz.analysis.suggest.proposal import ViewProposal
from immviz.analysis.suggest.ranking import Ranking
from immviz.problems import counted, printable, quoted
from immviz.spec.edits import SpecDict
from immviz.spec.encoding import Channel
from immviz.storage.text.formatting import YamlStyle, yaml_inline

_MAX_LISTED = 25
_BAR_LENGTH = 20


def suggestion_text(head: SpecDict, ranking: Ranking, proposal: ViewProposal) -> str:
    """The spec as YAML. `head` has the keys that come before the view's, such as `data`."""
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
            add(f"  {key}: {yaml_inline(Channel.short_form(channel), in_flow=False)}", key)
    if proposal.show_by:
        add("filters:", "filters")
        lines.append(YamlStyle().block([proposal.show_by], 2).rstrip("\n"))
    return "\n".join(lines) + "\n"


def _ranking_lines(ranking: Ranking) -> Iterator[str]:
    if ranking.target:
        yield f"Relevance to {quoted(ranking.target.name)}: the share of its entropy that each column explains."
    else:
        yield "Structure, from 0 to 1: how much each column explains of the others, or how clumped it is."
    for title, ranked in (("Numeric", ranking.numeric), ("Categorical", ranking.categorical)):
        if ranked:
            yield from ("", f"{title} columns:")
        longest = max(0.05, *(each.score for each in (*ranking.numeric, *ranking.categorical)), 0)
        for place, each in enumerate(ranked[:_MAX_LISTED], 1):
            bar = "=" * round(_BAR_LENGTH * each.score / longest)
            missing = each.column.missing / max(each.column.rows, 1)
            gaps = f" ({missing:.0%} missing)" if missing >= 0.005 else ""
            yield f"{place:>3}. {each.score:.3f} {bar:<{_BAR_LENGTH}} {each.name}{gaps}"
        if len(ranked) > _MAX_LISTED:
            yield f"     and {len(ranked) - _MAX_LISTED:,} more"
    if ranking.excluded:
        yield from ("", "Passed over:")
        yield from (f"  {each.name}: {reason}" for each, reason in ranking.excluded)
    if ranking.unread:
        yield from ("", f"Not read, to spare memory: the last {counted(ranking.unread, 'column')}.")
