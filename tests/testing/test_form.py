"""A beginner's slips in a block are explained in the block's own terms."""

import pytest

from edrflow import InputError
from edrflow.blocks import AroundEvents, Elementwise, Episodes, Events, In, Marking, Out, Recursive, Signal, Sliding
from edrflow.testing import ContractError, check_block


def block(shape, **members):
    ports = {"signal": In(Signal), "out": Out()}
    return type("_Slip", (shape,), {"__module__": __name__, **ports, **members})


def remembers(self, state, values):
    self.last = values


SLIPS = [
    (block(Elementwise), "needs a method apply"),
    (block(Sliding, measure=remembers), "needs a parameter window_s or a method extent"),
    (block(AroundEvents, signal=In(Events), ecg=In(Signal), measure=remembers, extent=remembers), "a Signal and then"),
    (block(Sliding, measure=remembers, extent=lambda self: 1 / 0), r"before any data.*ZeroDivision.*test_form.py:\d"),
    (block(Recursive, step=remembers), r"raised an error.*\n.*cannot write to self.*test_form.py:\d"),
    (block(Recursive, step=remembers, initial=lambda self: {}), "must return a State"),
    (block(Elementwise, apply=lambda self, values: None), "nothing was returned"),
    (block(Elementwise, other=Out(), apply=lambda self, values: (values, values)), "dictionary, by out and other"),
]


@pytest.mark.parametrize(("slip", "message"), SLIPS)
def test_a_slip_is_explained(slip, message):
    with pytest.raises((InputError, ContractError), match=message):
        check_block(slip, examples=1)


@pytest.mark.parametrize("name", ["NoMethod", "NoWindow"])
def test_a_slip_is_explained_in_a_graph_too(cli, ecg_file, tmp_path, name):
    shape, needed = {"NoMethod": ("Elementwise", "a method apply"), "NoWindow": ("Sliding", "a parameter window_s")}[
        name
    ]
    plugin = (
        f"from edrflow.blocks import *\nclass {name}({shape}):\n    signal, out, measure = In(Signal), Out(), lambda: 0"
    )
    (tmp_path / "slip.py").write_text(plugin)
    node = f"slip={{block: no_{name[2:].lower()}, in: ecg}}"
    options = ["--plugin", tmp_path / "slip.py", "--set", node, "--set", "beats.in=slip"]
    assert f"so it needs {needed}" in cli("run", "beats", ecg_file, "--out", tmp_path, *options).err


def test_a_ports_kind_is_a_class():
    with pytest.raises(TypeError, match="Signal, Events"):
        In("ecg")


def test_one_channel_needs_no_tuple():
    total = block(Elementwise, out=Out(channels="total"), apply=lambda self, values: values.sum(axis=1))
    assert total().run([[1, 2]], fs=1)["total"].tolist() == [3]


def test_true_marks_an_episode():
    high = block(Marking, out=Out(Episodes, quantity="high"), mark=lambda self, values: values > 0)
    assert high().run([0, 1, 1, 0], fs=1).to_pandas().to_numpy().tolist() == [[1, 3, "high"]]
