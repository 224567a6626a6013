"""The edits that turn a view into a suggested one."""

from immviz.analysis.suggest.proposal import ViewProposal
from immviz.editing.authoring import source_of
from immviz.editing.structure import POSE_KEYS
from immviz.problems import KeyPath
from immviz.spec.edits import Edit, SpecDict, appending, setting, value_at
from immviz.spec.encoding import Channel
from immviz.spec.view import Frame
from immviz.storage.suggestion import suggestion_text

__all__ = ["applying", "suggestion_text"]


def applying(value: SpecDict, path: KeyPath, layer_path: KeyPath, proposal: ViewProposal) -> list[Edit]:
    """Makes a view the proposed one. It keeps its name, its table and its place, so its marks move in a transition.
    Of its layers, only the table of the one at `layer_path` stays."""
    view, frame = proposal.view, Frame.long_form(value_at(value, (*path, "frame")) or {})
    pose = {key: part for key, part in frame.items() if key in POSE_KEYS}
    encoding = {key: Channel.short_form(channel) for key, channel in view.get("encoding", {}).items()}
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
