"""Li et al. (2023), rows 1-3: the constant-order Taylor scheme against the variable-order fractional Laplacian.

(k/k_d)^(2γ) ≈ 1 − 2γ/ζ + (2γ/ζ) (k/k_d)^ζ, with ζ = 1/16, and explicit damping at the rate σ k^β

python examples/li_2023/operators.py [--size large]      10 s on one core; the published size 1 minute
"""

import sys
from pathlib import Path

import numpy as np

import qdevito as qd

sys.path.insert(0, str(Path(__file__).parents[1]))
from experiment import Experiment
from image_measures import listed, misfit

run = Experiment(__doc__)

run.setup("The Taylor formula itself, at 4000 m/s, over all wavenumbers but zero of 200 × 200 cells of 10 m.")
k = np.hypot(*np.meshgrid(*[2 * np.pi * np.fft.fftfreq(200, 10.0)] * 2)).ravel()[1:]
qs, frequencies = np.arange(10, 101, 5), np.arange(5, 51, 5)
power, ratio = (2 * np.arctan(1 / qs) / np.pi)[:, None, None], k * 4000 / (2 * np.pi * frequencies[:, None])
error = np.sqrt(np.mean(((1 - 16 * power + 16 * power * ratio ** (1 / 16)) / ratio**power - 1) ** 2, axis=-1))
run.claim("Li 1", "The RMS relative error is small.", f"at most {error.max():.2%}", error.max() < 0.01)
worst = error.max(axis=1)
run.claim("Li 1", "It falls as Q rises.", f"it peaks at Q = {qs[worst.argmax()]}", (np.diff(worst) < 0).all())
at_20 = error[qs == 20][0]
run.claim(
    "Li 1",
    "It hardly depends on the dominant frequency.",
    f"at Q = 20, {at_20[0]:.2%} at 5 Hz and {at_20[-1]:.2%} at 50 Hz",
    at_20.max() < 1.5 * at_20.min(),
)
lines = {f"{frequencies[index]} Hz": (qs, 100 * error[:, index]) for index in (0, 3, 9)}
run.figure("error", qd.plot.charts(qd.plot.Chart("Q", "RMS error (%)", lines)))

cells, path = run.pick((60, 400.0), (200, 800.0))
run.setup(f"Uniform rock of 4000 m/s, {cells} × {cells} cells of 10 m (published: 200), and a path of {path:g} m.")
apart, from_lossless, undone, charts = {}, {}, {}, []
for q, frequency in run.pick([(20, 20), (50, 50)], [(20, 20), (50, 20), (20, 50), (50, 50)]):
    name, model = f"Q = {q} at {frequency} Hz", qd.Model(4000.0, 10.0, q=q, shape=(cells, cells))
    ends = [[100.0, 5.0 * cells]], [[100.0 + path, 5.0 * cells]]
    survey = qd.Survey(*ends, qd.ricker(frequency), path / 4000 + 4 / frequency, 0.001)

    def operators(form, expansion="pointwise", model=model, survey=survey, frequency=frequency):
        stabiliser = qd.Explicit(4.0 * frequency) if form == "compensating" else None
        numerics = qd.Numerics(expansion=expansion)
        return qd.generate(
            "fractional", model, survey, form=form, stabiliser=stabiliser, numerics=numerics, resources=run.resources
        )

    taylor, lossless = operators("compensating", "taylor"), operators("lossless")
    traces = {
        "Q = ∞": lossless.forward().ravel(),
        "variable order": operators("compensating").forward().ravel(),
        "Taylor": taylor.forward().ravel(),
    }
    apart[name] = misfit(traces["Taylor"], traces["variable order"])
    from_lossless[name] = misfit(traces["Taylor"], traces["Q = ∞"])
    attenuated = operators("attenuating").forward().ravel()
    undone[name] = misfit(
        taylor.source_operator() @ attenuated[::-1], lossless.source_operator() @ traces["Q = ∞"][::-1]
    )
    charts.append(qd.plot.Chart("Time (s)", "Pressure", {k: (survey.times, v) for k, v in traces.items()}, title=name))
run.figure("traces", qd.plot.charts(*charts))
run.claim(
    "Li 2", "Taylor and variable-order compensation nearly coincide.", listed(apart, ".2%"), max(apart.values()) < 0.01
)
run.claim("Li 2", "Both match the wave for Q = ∞.", listed(from_lossless, ".0%"), max(from_lossless.values()) < 0.1)
run.claim(
    "Li 2",
    "They match it when they send back a wave that was attenuated (our reading).",
    listed(undone, ".1%"),
    max(undone.values()) < 0.1,
)

# At our velocities the wave has left the grid by the published 0.7 s.
cells, spacing, step, time = run.pick((100, 8.0, 0.001, 0.22), (400, 5.0, 0.0005, 0.4))
run.setup(
    f"Two layers of 2200 and 2600 m/s with Q = 100 and 20 (our choice), {cells} × {cells} cells of {spacing:g} m "
    f"(published: 400 of 5 m), a central 30 Hz source, β = 2, and a snapshot at {time:g} s (published: 0.7)."
)
lower = np.tile(np.arange(cells) > 0.55 * cells, (cells, 1))
model, centre = (
    qd.Model(np.where(lower, 2600.0, 2200.0), spacing, q=np.where(lower, 20.0, 100.0)),
    [[spacing * cells / 2] * 2],
)
survey = qd.Survey(centre, centre, qd.ricker(30.0), time + 0.01, 0.002)
snapshots = {}
for expansion in ("pointwise", "average", "taylor", "low-rank"):
    numerics, stabiliser = qd.Numerics(expansion=expansion, time_step=step), qd.Explicit(120.0, order=2)
    shot = qd.generate(
        "fractional",
        model,
        survey,
        form="compensating",
        stabiliser=stabiliser,
        numerics=numerics,
        resources=run.resources,
    )
    shot.forward(lambda _shot, _time, wavefield, name=expansion: snapshots.update({name: wavefield}), every=time)
exact = snapshots.pop("pointwise")
residuals = {name: misfit(snapshot, exact) for name, snapshot in snapshots.items()}
panels = {"pointwise": exact} | {f"{name} − pointwise, × 5": 5 * (each - exact) for name, each in snapshots.items()}
run.figure("snapshots", qd.plot.images(panels, model.grid.axes))
run.claim(
    "Li 3",
    "Against the pointwise snapshot, the Taylor residual is smaller than that of average γ.",
    listed(residuals, ".2%"),
    residuals["taylor"] < residuals["average"],
)
