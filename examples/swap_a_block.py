"""What does another QRS detector, or another variant, do to a published method?"""

import edrflow

ecg = edrflow.simulate(duration_s=180, leads=3, rate_per_min=15).ecg
graphs = {
    "as published": edrflow.load("qrs-slopes"),
    "with Pan-Tompkins": edrflow.load("qrs-slopes", set={"beats.block": "pan_tompkins"}),
    "the original variant": edrflow.load("qrs-slopes:original-leads"),
}
for name, graph in graphs.items():
    print(f"{name}: {edrflow.run(graph, ecg).summary['rate_per_min']:.1f}/min")
