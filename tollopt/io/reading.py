from pathlib import Path
from tollopt.game import Problem
from tollopt.io.draft import Draft, checked_demand
from tollopt.io.options import add_weights, set_limits
from tollopt.io.problem_json import json_draft
from tollopt.io.tables.classes import apply_classes
from tollopt.io.text import read_text
from tollopt.io.tntp.network import tntp_draft
from tollopt.io.tntp.trips import tntp_trips


def read_problem(
    source,
    *,
    trips=None,
    classes=None,
    max_tolls=None,
    max_toll=None,
    distance_weight=None,
    toll_weight=None,
    **later,
):
    if isinstance(source, Problem):
        draft = Draft.of(source, source.name)
    else:
        text = read_text(source)
        draft = (
            json_draft(text, str(source))
            if text.lstrip()[0] in "{["
            else tntp_draft(text, Path(source))
        )
    if trips is None and draft.find_trips:
        trips = draft.find_trips()
    if trips is not None:
        draft.demands = [
            checked_demand(o, d, x) for o, d, x, _ in tntp_trips(read_text(trips), str(trips))
        ]
    if classes is not None:
        apply_classes(draft, classes)
    set_limits(draft, max_tolls, max_toll)
    add_weights(draft, distance_weight, toll_weight)
    return draft.finish()
