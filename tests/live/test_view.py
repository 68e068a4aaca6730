import numpy as np
from rich.console import Console

from edrflow.live.view import View
from edrflow.schemas import Episodes, Signal, Spec

RATE = Spec(Signal, "breathing_rate", ("rate_per_min",), 1.0)
APNEAS = Spec(Episodes, "apneas", Episodes.CHANNELS, labels={"label": ("apnea",)})


def shown(view, rate, end_s):
    apneas = Episodes(APNEAS, np.array([65.0]), np.array([[65, end_s, 0]]))
    view.add({"rate": Signal(RATE, np.array([[rate]])), "apneas": apneas}, 90)
    console = Console(width=90)
    with console.capture() as captured:
        console.print(view)
    return captured.get()


def test_an_apnea_is_an_alert_until_it_ends():
    view = View("apnea", {"rate": RATE, "apneas": APNEAS})
    assert "APNEA since 0:01:05" in shown(view, 12.0, np.nan)
    after = shown(view, 12.0, 83.0)
    assert "APNEA" not in after
    assert "apnea at 0:01:05, 18 s" in after


def test_an_old_rate_is_not_shown_as_current():
    view = View("breathing", {"rate": RATE, "apneas": APNEAS})
    assert "12.0 /min" in shown(view, 12.0, 83.0)
    assert "no rate" in shown(view, np.nan, 83.0)
    view.silent = True
    assert "no rate" in shown(view, 12.0, 83.0)
