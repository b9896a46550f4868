"""Whatever a file holds, reading it gives a problem or an InputError that names it."""

import json
import re
from contextlib import suppress
from fractions import Fraction
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tollopt
from tollopt.game.expression import as_latency
from tollopt.io import problem_to_json, read_tolls

pytestmark = pytest.mark.filterwarnings("ignore::tollopt.TolloptWarning")

JSON = (Path(__file__).parent / "stored" / "problem_format_1.json").read_text()
FILES = {
    "p.json": JSON,
    "a_net.tntp": "<NUMBER OF ZONES> 2\n<FIRST THRU NODE> 3\n<NUMBER OF LINKS> 2\n"
    "<END OF METADATA>\n~ tail head capacity length fftt b power speed toll type ;\n"
    "1\t3\t9\t1\t2\t0.15\t4\t0\t0\t1\t;\n3\t2\t9\t1\t2\t0.15\t4\t0\t5\t1\t;\n",
    "a_trips.tntp": "<TOTAL OD FLOW> 7.5\n<END OF METADATA>\nOrigin 1\n1 : 2; 2 : 5.5;\n",
    "a_node.tntp": "Node X Y ;\n1 0 0 ;\n2 1.5 2 ;\n",
    "classes.csv": "class;share;sensitivity\na;25%;0,5\nb;75%;2\n",
    "limits.csv": 'from,to,max_toll,group,factor\n1,3,2.5,"g",2\n3,2,inf,g,1\n',
    "arcs.csv": "id,from,to,latency,fftt,capacity,max_toll\na,s,t,1 + x^2,,,1\nb,s,t,,2,9,\n",
    "trips.csv": "from,to,players,class,vot,weight\ns,t,2,a,3,1\ns,t,1,b,1,2\n",
    "nodes.csv": "id,x,y,zone\ns,0,1,true\nt,2,3,false\n",
    "g/node.csv": "node_id,x_coord,y_coord,zone_id,node_type\n"
    "1,0,0,7,\n2,1,1,7,\n3,2,2,8,centroid\n",
    "g/link.csv": "link_id,from_node_id,to_node_id,directed,length,lanes,capacity,free_speed\n"
    "1,1,2,false,1.5,2,900,30\n2,2,3,true,2,1,900,60\n",
    "g/demand.csv": "o_zone_id,d_zone_id,volume\n7,8,5\n",
    "g/config.csv": "long_length,speed\nkm,kph\n",
}
PIECES = [
    *"\"'\n\r\t,;:~<>{}[]()%#=\\/.-+ x0192²٣\0é",
    *("", "nan", "inf", "null", "true", "1e150", "1e-150", "1e999", "1/0", "1.234", "1,234"),
    *("Origin", "from", "id", "9" * 30, "zone 7", '{"type":"table"}'),
]
edits = st.lists(
    st.tuples(st.integers(0, 999), st.integers(0, 2), st.sampled_from(PIECES)),
    min_size=1,
    max_size=3,
)


def read_with(folder, name, content):
    """Read the problem that a file is part of, with `content` in that file."""
    (folder / name).write_bytes(content)
    options = {}
    if name.startswith("a_") or name in ("classes.csv", "limits.csv"):
        source = "a_net.tntp"
        options = {"classes": folder / "classes.csv", "max_tolls": folder / "limits.csv"}
    else:
        source = "g" if name.startswith("g/") else name if name == "p.json" else "arcs.csv"
    try:
        return tollopt.read(folder / source, **options)
    except tollopt.InputError as error:
        message = str(error)
    finally:
        (folder / name).write_text(FILES[name])
    assert str(folder) in message
    assert "\n" not in message
    assert len(message) < 1000
    return None


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fuzz")
    (folder / "g").mkdir()
    for name, content in FILES.items():
        (folder / name).write_text(content)
    return folder


@pytest.mark.parametrize("name", FILES)
def test_the_seeds_are_read(folder, name):
    assert read_with(folder, name, FILES[name].encode())


@pytest.mark.parametrize("name", FILES)
@given(edits=edits)
def test_edited_files(folder, name, edits):
    tokens = re.findall(r"[\w.]+|\W", FILES[name])
    for at, removed, piece in edits:
        at %= len(tokens)
        tokens[at : at + removed] = [piece]
    if problem := read_with(folder, name, "".join(tokens).encode()):
        (folder / "copy.json").write_text(problem_to_json(problem), encoding="utf-8")
        assert tollopt.read(folder / "copy.json") == problem


@settings(max_examples=150)
@given(name=st.sampled_from(list(FILES)), cut=st.integers(0, 300), tail=st.binary(max_size=12))
def test_cut_files_and_stray_bytes(folder, name, cut, tail):
    read_with(folder, name, FILES[name].encode()[:cut] + tail)


json_values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.sampled_from(PIECES),
    lambda inner: (
        st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from(PIECES), inner, max_size=2)
    ),
    max_leaves=3,
)


def slots(value):
    for key in value if isinstance(value, dict) else range(len(value)):
        yield value, key
        if isinstance(value[key], dict | list):
            yield from slots(value[key])


@settings(max_examples=200)
@given(at=st.integers(0, 999), value=json_values)
def test_any_json_value_in_any_place(folder, at, value):
    document = json.loads(JSON)
    places = list(slots(document))
    holder, key = places[at % len(places)]
    holder[key] = value
    read_with(folder, "p.json", json.dumps(document).encode())


# Each is the text of a polynomial and its value at x = 3/2.
polynomials = st.recursive(
    st.just(("x", Fraction(3, 2)))
    | st.sampled_from(["0", "2", "0.5", "1e1"]).map(lambda t: (t, Fraction(t))),
    lambda inner: st.one_of(
        st.builds(lambda a, b: (f"{a[0]} + {b[0]}", a[1] + b[1]), inner, inner),
        st.builds(lambda a, b: (f"{a[0]} - ({b[0]}) + {b[0]}", a[1]), inner, inner),
        st.builds(lambda a, b: (f"({a[0]})*({b[0]})/4", a[1] * b[1] / 4), inner, inner),
        st.builds(lambda a, n: (f"3({a[0]})^{n}", 3 * a[1] ** n), inner, st.integers(0, 2)),
    ),
    max_leaves=5,
)


@given(polynomials)
def test_polynomials_have_the_value_of_their_text(case):
    latency = as_latency(case[0])
    assert latency(Fraction(3, 2)) == case[1]
    assert as_latency(str(latency)) == latency


@settings(max_examples=200)
@given(st.lists(st.sampled_from([*"x+-*/^()0129.e ", "**", "64", "²"]), max_size=12))
def test_any_text_is_a_standard_latency_or_is_refused(pieces):
    with suppress(tollopt.InputError):
        latency = as_latency("".join(pieces))
        assert 0 <= latency(0) <= latency(1) <= latency(2)


@given(
    cents=st.lists(st.integers(0, 10**9), min_size=1, max_size=2),
    marks=st.sampled_from([("", "."), ("", ","), (",", "."), (".", ","), (" ", ","), ("'", ".")]),
    delimiter=st.sampled_from(",;\t"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
)
def test_numbers_in_any_locale(folder, cents, marks, delimiter, encoding):
    local = str.maketrans(dict(zip(",.", marks, strict=True)))
    texts = [f"{c // 100:,}.{c % 100:02}".translate(local) for c in cents]
    rows = [f'{a}{delimiter}"{text}"' for a, text in enumerate(texts, start=1)]
    (folder / "tolls.csv").write_text(
        "\n".join([f"ID{delimiter}Toll (€)", *rows]), encoding=encoding
    )
    tolls = read_tolls(folder / "tolls.csv", tollopt.read(folder / "a_net.tntp"))
    assert list(tolls.values()) == [Fraction(c, 100) for c in cents]
