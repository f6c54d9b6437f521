"""The pictures that commands put beside their outputs and into reports."""

from typing import TYPE_CHECKING

import numpy as np

from qdevito.arrays import Array
from qdevito.jobs.record import in_brief
from qdevito.seismic import Data, Model, Survey

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def model_figure(model: Model, survey: Survey | None = None) -> "Figure":
    """Velocity, and whichever of Q and density the model has, beneath the stations of `survey`."""
    from qdevito import plot

    properties = {"Velocity (m/s)": model.velocity}
    if model.lossy:
        properties["1/Q"] = model.inverse_q
    if model.density is not None and np.ptp(model.density):
        properties["Density (kg/m³)"] = model.density
    if survey is None:
        return plot.model(properties, model.grid.axes)
    receivers = np.concatenate(survey.receivers[:: 1 + len(survey) // 200])
    return plot.model(properties, model.grid.axes, sources=survey.sources, receivers=receivers)


def gather_figure(survey: Survey, shot: int, traces: Array | dict[str, Array]) -> "Figure":
    """The `traces` of one shot, along whichever axis its receivers spread."""
    from qdevito import plot

    receivers = survey.receivers[shot]
    axis = int(np.ptp(receivers, axis=0).argmax())
    label = "Receiver depth (m)" if axis == receivers.shape[1] - 1 else f"Receiver {'xy'[axis]} (m)"
    title = f"Shot {shot + 1} of {len(survey)}, at {in_brief(survey.sources[shot])} m"
    order = np.argsort(receivers[:, axis], kind="stable") if receivers.shape[1] == 2 else np.arange(len(receivers))
    panels = {name: values[order] for name, values in (traces if isinstance(traces, dict) else {"": traces}).items()}
    return plot.gathers(panels, survey.times, receivers[order, axis], title=title, xlabel=label)


def processing_figure(raw: Data, clean: Data) -> "Figure":
    """The middle shot, beside the recorded shot nearest to it. Filters change the level, so each is normalised."""
    from qdevito import plot

    after = clean[len(clean) // 2]
    before = raw[int(np.linalg.norm(raw.survey.sources - after.source, axis=1).argmin())]
    panels = {"Recorded": before.traces, "Processed": after.traces}
    panels = {name: traces / (np.percentile(np.abs(traces), 98) or 1) for name, traces in panels.items()}
    return plot.gathers(panels, after.times, title=f"The shot at {in_brief(after.source)} m, each panel normalised")
