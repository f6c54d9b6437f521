"""The pictures that commands put beside their outputs and into reports."""

from typing import TYPE_CHECKING

import numpy as np

from qdevito.jobs.record import in_brief
from qdevito.seismic import Data

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def processing_figure(raw: Data, clean: Data) -> "Figure":
    """The middle shot, beside the recorded shot nearest to it. Filters change the level, so each is normalised."""
    from qdevito import plot

    after = clean[len(clean) // 2]
    before = raw[int(np.linalg.norm(raw.survey.sources - after.source, axis=1).argmin())]
    panels = {"Recorded": before.traces, "Processed": after.traces}
    panels = {name: traces / (np.percentile(np.abs(traces), 98) or 1) for name, traces in panels.items()}
    return plot.gathers(panels, after.times, title=f"The shot at {in_brief(after.source)} m, each panel normalised")
