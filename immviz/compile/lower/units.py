"""Lowers `bin` and `timeUnit`."""

import polars as pl

from immviz.channels import CHANNELS, POSITIONS
from immviz.compile.lower.fields import FieldUse, StepList
from immviz.data.transforms.bins import Between, Bins, fit_bins, is_instant
from immviz.data.values.durations import UNITS
from immviz.problems import refuse, under
from immviz.scales.duration_ticks import least_duration_step
from immviz.spec.inline import TimeUnit

_DATE_CODES = {
    "day": "%a",
    "date": "%d",
    "dayofyear": "%j",
    "week": "W%U",
    "month": "%b",
    "quarter": "%b",
    "year": "%Y",
}
_CLOCK_CODES = {"hours": "%H", "minutes": "%M", "seconds": "%S"}


def lower_time_unit(use: FieldUse, steps: StepList, spans: bool) -> None:
    unit = use.given.time_unit
    assert unit is not None
    meaning = (use.column, unit.parts, unit.step, unit.unit.startswith("binned"))
    start, is_new = steps.name(f"{unit.unit}_{use.source}", meaning)
    end, _ = steps.name(f"{start}_end", (meaning, "end"))
    if is_new:
        steps.add((*use.path, "timeUnit"), {"time_unit": unit, "field": use.column, "as_": [start, end]})
    use.column = start
    if not unit.unit.startswith("binned"):
        use.title = f"{use.source} ({'-'.join(unit.parts)})"
    if use.type == "quantitative" and not use.is_aggregated:
        use.type = "temporal"
    # Where there is a year, a time axis words its own ticks better than one pattern can.
    if use.is_discrete or ("year" not in unit.parts and use.type == "temporal"):
        use.format = time_format(unit)
    if use.type == "temporal" and use.name in POSITIONS and not use.is_aggregated:
        use.end = end if spans else None
        use.scale["nice"] = False


def time_format(unit: TimeUnit) -> str:
    parts = set(unit.parts) - ({"quarter"} if "month" in unit.parts else set())
    words = [code for part, code in _DATE_CODES.items() if part in parts]
    clock = ":".join(code for part, code in _CLOCK_CODES.items() if part in parts)
    clock += ":00" if clock == "%H" else ""
    clock += ".%L" if "milliseconds" in parts else ""
    return " ".join(filter(None, [*words, clock]))


def lower_bin(use: FieldUse, steps: StepList, spans: bool) -> None:
    spec, path = use.given.bin, (*use.path, "bin")
    assert spec is not None
    if use.is_aggregated or use.given.time_unit is not None:
        raise refuse("a channel can't be binned and also have an aggregate or a timeUnit. Make one a step.", *path)
    column, declared = steps.table.column(use.source), CHANNELS[use.name]
    if spec.maxbins is None:
        spec = spec.model_copy(update={"maxbins": 6 if declared.keys == "style" else 10})
    extent = (column.extent or (0.0, 1.0)) if column.is_number or column.is_time else None
    if spec.extent is None and extent and not is_instant(column.dtype, extent):  # known already, which saves a pass
        spec = spec.model_copy(update={"extent": list(extent)})
    if column.is_duration and spec.extent and not (spec.step or spec.steps) and spec.nice:
        spec = spec.model_copy(
            update={"step": least_duration_step((spec.extent[1] - spec.extent[0]) / (spec.maxbins or 10))}
        )
    with under(*path):
        bins = fit_bins(spec, None) if spec.extent else None
    meaning = (use.source, spec.model_dump_json())
    start, is_new = steps.name(f"bin_{use.source}", meaning)
    end, _ = steps.name(f"{start}_end", (meaning, "end"))
    if is_new:
        steps.add(path, {"bin": spec, "field": use.source, "as_": [start, end]})
    use.column, use.title = start, f"{use.source} (binned)"
    shows_labels = declared.output in ("color", "name") or declared.keys in ("offset", "text") or use.name == "tooltip"
    if use.is_discrete or shows_labels:
        use.type = "ordinal"
        if not column.is_time:
            _label(use, steps, end, bins, column.is_duration)
    else:
        _place(use, steps, end, spans)
        scale = use.given.scale
        is_open = scale is not None and scale.domain_min is None and scale.domain_max is None and scale.type != "log"
        if use.name in POSITIONS and not spans and bins and is_open and not column.is_time:
            use.scale["domain"] = [bins.start, bins.stop]  # or the outer marks would sit on the frame's edge


def lower_binned(use: FieldUse, second: FieldUse | None, steps: StepList, spans: bool) -> None:
    """Places marks by bins that the table already holds. `second` is the channel with their ends."""
    assert use.given.bin is not None
    if use.is_discrete or use.name not in POSITIONS:
        return
    if second is not None:
        _place(use, steps, second.column, spans)
    elif use.given.bin.step is not None:
        end, _ = steps.name(f"{use.source}_end", (use.source, "binned end", use.name))
        sql = f"{_identifier(use.source)} + {use.given.bin.step!r}"
        steps.add((*use.path, "bin"), {"calculate": sql, "as_": [end]})
        _place(use, steps, end, spans)


def share_span(use: FieldUse, offset: FieldUse, categories: pl.Series, steps: StepList) -> None:
    """Gives each category of `offset` its own part of the span, since a continuous axis has no band to share."""
    padding = 0.2
    stride = (1 - padding) / max(1, len(categories))
    by = (offset.column, categories.cast(pl.String).to_list(), stride)
    ends, names = [use.column, use.end or ""], []
    for suffix, share in (("from", padding / 2), ("to", padding / 2 + stride)):
        names.append(steps.name(f"{use.column}_{suffix}", (use.name, suffix))[0])
        steps.add(offset.path, Between.model_construct(between=ends, share=share, by=by, as_=names[-1:]))
    use.column, use.end = names


def _place(use: FieldUse, steps: StepList, end: str, spans: bool) -> None:
    if use.type == "quantitative":
        use.scale["zero"] = False
    use.scale["nice"] = False
    if spans:
        use.end = end
        return
    middle, is_new = steps.name(f"{use.column}_mid", (use.column, end, "mid"))
    if is_new:
        steps.add((*use.path, "bin"), Between.model_construct(between=[use.column, end], as_=[middle]))
    use.column = middle


def _label(use: FieldUse, steps: StepList, end: str, bins: Bins | None, is_duration: bool) -> None:
    is_whole = bins is not None and bins.start % 1 == bins.width % 1 == 0 and max(-bins.start, bins.stop) < 2**53
    edges = [f"CAST({_identifier(name)} AS BIGINT)" if is_whole else _identifier(name) for name in (use.column, end)]
    unit = ""
    if is_duration and bins:
        unit = next((unit for unit, length in UNITS.items() if _is_multiple(bins, length)), "")
    if unit:
        edges = [f"CAST(ROUND({_identifier(name)} / {UNITS[unit]:.9f}) AS BIGINT)" for name in (use.column, end)]
    label, is_new = steps.name(f"{use.column}_range", (use.column, "range"))
    if is_new:
        sql = " || ' – ' || ".join(f"CAST({edge} AS VARCHAR)" for edge in edges) + (f" || ' {unit}'" if unit else "")
        steps.add((*use.path, "bin"), {"calculate": sql, "as_": [label]})
    use.start, use.column = use.column, label


def _is_multiple(bins: Bins, length: float) -> bool:
    shares = (bins.start / length, bins.width / length)
    return shares[1] > 0.5 and all(abs(share - round(share)) < 1e-6 for share in shares)


def _identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'
