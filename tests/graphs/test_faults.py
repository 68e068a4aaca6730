"""Every fault in a graph file has its file, line, cause and way out."""

import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import edrflow
from edrflow import GraphError

SOUND = """\
edrflow: 1
inputs:
  ecg: {quantity: ecg}
nodes:
  clean:   {block: bandpass, in: ecg, low_hz: 3, high_hz: 25}
  beats:   {block: pan_tompkins, in: clean}
  slopes:  {block: qrs_slopes, in: {ecg: clean, beats: beats}, fit_ms: 8}
  wave:    {block: spline_resample, in: slopes, rate_hz: 4}
  spectra: {block: welch, in: wave, window_s: 42, step_s: 5}
  rate:    {block: peak_tracker, in: spectra}
outputs: {rate: rate, beats: beats}
variants:
  no-fit: {slopes.fit_ms: 0}
"""


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def faults(text, **options):
    Path("my.yaml").write_text(text)
    with pytest.raises(GraphError) as caught:
        edrflow.load("my.yaml", **options)
    return caught.value.faults


FAULTS = [
    ("block: bandpass", "block: bandpas", 5, 'no block "bandpas"', 'Did you mean "bandpass"'),
    ("low_hz: 3", "low_hs: 3", 5, 'no parameter "low_hs"', 'Did you mean "low_hz"'),
    ("low_hz: 3", "low_hz: -3", 5, "low_hz is -3", "edrflow blocks bandpass"),
    ("low_hz: 3", "low_hz: fast", 5, "low_hz is 'fast'", "edrflow blocks bandpass"),
    ("low_hz: 3", "low_hz: true", 5, "cannot be true or false", "edrflow blocks bandpass"),
    ("low_hz: 3", "low_hz: 3, low_hz: 4", 5, '"low_hz" is given twice', "Remove"),
    ("beats: beats}, fit", "beat: beats}, fit", 7, 'no input "beat"', 'Did you mean "beats"'),
    (", beats: beats}, fit", "}, fit", 7, 'nothing on its input "beats"', "in: {ecg: SOURCE, beats: SOURCE}"),
    ("in: slopes", "in: slope", 8, '"slope", which does not exist', 'Did you mean "slopes"'),
    ("in: slopes", "in: slopes.steepest", 8, 'no output "steepest"', "outputs are"),
    ("in: slopes", "in: 5", 8, "wrong form", "For example"),
    ("in: spectra", "in: wave", 10, 'but "wave" gives a respiration signal', "welch"),
    ("pan_tompkins, in: clean", "pan_tompkins, in: slopes", 6, "cycle: beats -> slopes -> beats", "Feed one"),
    ("{rate: rate,", "{rate: rat,", 11, 'output "rate" reads "rat"', 'Did you mean "rate"'),
    ("{rate: rate,", "{../rate: rate,", 11, "cannot be a name", "letters"),
    ("variants:", "varients:", 12, 'unknown key "varients"', 'Did you mean "variants"'),
    ("edrflow: 1\n", "description: x\n", 1, "version is missing", "edrflow: 1"),
    ("edrflow: 1", "edrflow: 2", 1, "newer", "Upgrade"),
    ("rate_hz: 4}", "rate_hz: 4", 8, "not YAML", "brackets"),
    ("{quantity: ecg}", "!!python/object/apply:os.getcwd []", 3, "not allowed", "--plugin"),
    ("{quantity: ecg}", "{quantty: ecg, quantity: ecg}", 3, 'unknown key "quantty"', 'Did you mean "quantity"'),
    ("{block: peak_tracker, in", "{in", 10, 'needs either "block" or "graph"', "edrflow blocks"),
    ("block: pan_tompkins", "graph: beets", 6, "neither a built-in graph nor a file", 'Did you mean "beats"'),
    ("block: pan_tompkins", "graph: my.yaml", 6, "includes itself", "Remove"),
]


@pytest.mark.parametrize(("old", "new", "line", "cause", "way_out"), FAULTS, ids=[fault[3] for fault in FAULTS])
def test_one_mistake_is_one_fault(old, new, line, cause, way_out):
    (fault,) = faults(SOUND.replace(old, new))
    assert fault.where == f"my.yaml:{line}"
    assert cause in fault.cause
    assert way_out in fault.way_out


def test_all_faults_come_at_once():
    text = SOUND.replace("low_hz: 3", "low_hz: -3").replace("pan_tompkins", "pantompkins")
    text = text.replace("in: spectra", "in: wave").replace("step_s: 5", "step_s: 5, step_s: 6")
    assert sorted(int(fault.where.split(":")[1]) for fault in faults(text)) == [5, 6, 9, 10]


def test_a_wrong_quantity_is_a_fault():
    assert "takes an ecg signal, but" in str(faults(SOUND.replace("quantity: ecg", "quantity: acceleration"))[0])


def test_a_wrong_unit_is_a_fault():
    from edrflow.blocks import Elementwise, In, Out, Signal

    class InMillivolts(Elementwise):
        ecg = In(Signal, unit="mV")
        same = Out()

        def apply(self, values):
            return values

    graph = {
        "inputs": {"ecg": {"quantity": "ecg"}},
        "nodes": {"n": {"block": "in_millivolts", "in": "ecg"}},
        "outputs": {"n": "n"},
    }
    with pytest.raises(GraphError, match='takes "ecg" in mV, but "ecg" is in uV'):
        edrflow.run(graph, np.ones(9), fs=100, unit="uV")
    converted = edrflow.run(graph, np.ones(9), fs=100, unit="uV", set={"inputs.ecg.unit": "mV"})
    np.testing.assert_allclose(converted["n"].values, 1e-3)


def test_a_band_above_half_the_rate_fails_before_data_flows(cli):
    Path("my.yaml").write_text(SOUND.replace("high_hz: 25", "high_hz: 40"))
    with pytest.raises(GraphError, match=r'my.yaml:5: node "clean": high_hz is 40 Hz, .* at 50 Hz.*\n  Lower high_hz'):
        edrflow.load("my.yaml").stream(fs=50, channels=["II"])
    assert cli("check", "my.yaml", "--fs", 250).status == 0
    refused = cli("check", "my.yaml", "--fs", 50)
    assert (refused.status, refused.err[:10]) == (2, "my.yaml:5:")


def test_check_covers_variants_that_are_not_chosen(cli):
    Path("my.yaml").write_text(SOUND.replace("slopes.fit_ms", "slope.fit_ms"))
    assert 'my.yaml:13: there is no node "slope"' in cli("check", "my.yaml").err


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ({"clean.low": 1}, 'no parameter "low"'),
        ({"clear.low_hz": 1}, 'no node "clear"'),
        ({"low_hz": 1}, "which node"),
        ({"outputs.rate": None, "wave.rate_hz": 8}, "would change nothing"),
    ],
)
def test_a_wrong_override_names_itself(setting, cause):
    (fault,) = faults(SOUND, set=setting)
    assert fault.where == f"--set {list(setting)[-1]}"
    assert cause in fault.cause


BOMB = "a0: &a0 [x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]\n" for n in range(1, 12)
)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (BOMB, "counting aliases"),
        ("a: &a [*a]", "levels of nesting"),
        ("a: " + "[" * 100_000, "levels of nesting"),
        ("#" * 300_000, "at most 256 KiB"),
        ("edrflow: 1\nnodes:\n" + "".join(f"  n{n}: {{block: select}}\n" for n in range(1001)), "over 1000 nodes"),
        ("", "not a graph"),
        ("time,ecg\n0,1\n", "not a graph"),
        ("a: \x00", "not text"),
    ],
    ids=range(8),
)
def test_what_is_no_graph_or_past_a_limit_is_refused(text, cause):
    assert cause in faults(text)[-1].cause


def test_graphs_that_multiply_each_other_are_refused():
    for level in range(8):
        inner = f"g{level + 1}.yaml" if level < 7 else "beats"
        nodes = "".join(f"  n{n}: {{graph: {inner}, in: ecg}}\n" for n in range(9))
        Path(f"g{level}.yaml").write_text(
            f"edrflow: 1\ninputs: {{ecg: {{quantity: ecg}}}}\nnodes:\n{nodes}outputs: {{a: n0}}"
        )
    with pytest.raises(GraphError, match="over 1000 nodes"):
        edrflow.load("g0.yaml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_encodings_line_ends_and_tabs_change_nothing(encoding, newline):
    text = f"{SOUND}description: Lázaro\n"
    Path("plain.yaml").write_text(text, "utf-8")
    Path("my.yaml").write_bytes(re.sub(" {2,}", "\t", text).replace("\n", newline).encode(encoding))
    assert edrflow.load("my.yaml").to_dict() == edrflow.load("plain.yaml").to_dict()


WORDS = re.findall(r"[\w.-]+|.|\n", SOUND)


@settings(max_examples=10 * settings().max_examples)
@given(
    st.lists(
        st.tuples(st.integers(0, len(WORDS) - 1), st.sampled_from([*WORDS, "", "[]", "{}", "null", "extends"])),
        max_size=3,
    )
)
def test_a_mutated_file_gives_a_graph_or_our_error(changes):
    Path("my.yaml").write_text("".join(dict(changes).get(at, word) for at, word in enumerate(WORDS)))
    try:
        assert edrflow.load("my.yaml:no-fit").outputs
    except GraphError as error:
        assert error.faults


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ({"outputs.beat": None}, 'Did you mean "beats"'),
        ({"wavee": None}, 'Did you mean "wave"'),
        ({"hum": {"block": "notch", "in": "ecg"}}, "would change nothing"),
        ({"beats": "vfcdm"}, "beats.block"),
    ],
)
def test_an_override_without_effect_is_a_fault(setting, message):
    (fault,) = faults(SOUND, set=setting)
    assert message in str(fault)


@pytest.mark.parametrize(("written", "way_out"), [("high_hz: 25,5", "decimal point"), ("high_hz:25", "a space")])
def test_slips_in_braces_are_named(written, way_out):
    assert way_out in faults(SOUND.replace("high_hz: 25", written))[0].way_out


@pytest.mark.parametrize(
    ("old", "new"), [("{slopes.fit_ms: 0}", "{slopes: {fit_ms: 0}}"), ("quantity: ecg", "quantity: ECG")]
)
def test_other_spellings_give_the_same_graph(old, new):
    Path("my.yaml").write_text(SOUND)
    Path("other.yaml").write_text(SOUND.replace(old, new))
    assert edrflow.load("other.yaml:no-fit").to_dict() == edrflow.load("my.yaml:no-fit").to_dict()


def test_check_names_a_variant_that_does_not_fit(cli):
    Path("my.yaml").write_text(SOUND + "  wide: {clean.high_hz: 400}\n")
    done = cli("check", "my.yaml")
    assert done.status == 0
    assert 'The variant "wide" does not fit these inputs:\nmy.yaml:14:' in done.out


def test_a_run_json_stands_for_its_graph_everywhere(cli):
    edrflow.run("beats", np.zeros(10), fs=250, set={"beats.block": "pan_tompkins"}).save("first")
    assert cli("check", "first/run.json").status == 0
    assert edrflow.load({"extends": "first/run.json"}).nodes["beats"].block.block_name == "pan_tompkins"
