"""Causse & Ursin (2000), rows 1-5: a walk-away VSP through 13 standard linear solids, migrated in amplifying media.

    p_tt / v_U² = w − (1 − 1/a²) r,    r_t = ω_r (w − r),    w = ρ ∇·(∇p / ρ) + source

Each layer has its own relaxation frequency, so the script writes the equation itself, with its amplifying medium.

    python examples/causse_ursin_2000/walk_away_vsp.py [--size large]      10 s on one core; large 1.5 minutes
"""

import sys
from pathlib import Path

import numpy as np

import qdevito as qd

sys.path.insert(0, str(Path(__file__).parents[1]))
from experiment import Experiment
from image_measures import centroid, lag, listed, misfit, peak, rms_ratio
from scipy.ndimage import gaussian_filter1d
from sympy import sqrt


def velocity_ratio(q):
    return sqrt(1 + 1 / q**2) + 1 / q


@qd.equation(fields="p r", parameters={"wr": 125.0}, mirror=lambda q, wr: {"q": -q, "wr": wr / velocity_ratio(q) ** 3})
def solid(p, r, v, q, rho, wr, source):
    """`v` is the mean of the relaxed and the unrelaxed velocity, and `q` the least Q."""
    a, w = velocity_ratio(q), rho * qd.div(qd.grad(p) / rho) + source
    return qd.Eq(p.dt2 / (2 * a * v / (1 + a)) ** 2, w - (1 - 1 / a**2) * r), qd.Eq(r.dt, wr * (w - r))


VELOCITY = np.array([1480, 1870, 2180, 2250, 2340, 2380, 2420, 2360, 2520, 2650, 2780, 2690, 2820.0])
Q = np.array([10000, 42, 31, 34, 65, 30, 40, 25, 30, 26, 28, 32, 40.0])
RELAXATION = 2 * np.pi * np.array([18, 14, 20, 15, 30, 20, 23, 28, 18, 20, 21, 24, 26.0])
DENSITY = np.array([1000, 1400, 2030, 2090, 2160, 2190, 2210, 2180, 2280, 2340, 2380, 2280, 2360.0])

run = Experiment(__doc__)
well, width, geophones, duration = run.pick((600.0, 1000.0, [0.0], 1.4), (2000.0, 2000.0, [-60.0, -30.0, 0.0], 2.3))
run.setup(
    f"The 13 published layers, at depths and dips of our choice, on cells of 8 m (published: 12.5 m); {len(geophones)} "
    f"of the 3 vertical geophones, near {well:g} m, and sources over {width:g} m. By reciprocity "
    "each geophone is one shot. The multiples depend on the unpublished depths, and are not measured."
)
SPACING = 8.0
tops = np.append(well * np.array([0.15, 0.33, 0.5, 0.67, 0.83]), well + np.array([120, 250, 390, 520, 650, 800, 1200]))
dips = np.array([0, 0, 0, 0, 0, 0, 0.02, 0.08, 0.08, 0.03, 0, 0])
x, z = np.meshgrid(np.arange(-width / 2, width / 2 + 1, SPACING), np.arange(0, well + 950, SPACING), indexing="ij")
below = np.clip((z[..., None] - tops - dips * x[..., None]) / SPACING + 0.5, 0, 1)


def layers(values, smoothing=0.0):
    section = values[0] + below @ np.diff(values)
    return gaussian_filter1d(section, smoothing / SPACING, mode="nearest") if smoothing else section


def model(smoothing):
    velocity, q, own = (
        1 / layers(1 / VELOCITY, smoothing),
        1 / layers(1 / Q, smoothing),
        {"wr": layers(RELAXATION, smoothing)},
    )
    return qd.Model(
        velocity, SPACING, q=q, density=layers(DENSITY, smoothing), origin=(-width / 2, 0.0), parameters=own
    )


earth, smooth = model(0.0), model(40.0)
shots = [[at, 24.0] for at in x[::2, 0]]
survey = qd.Survey(
    [[0.0, well + dz] for dz in geophones], shots, qd.gaussian_derivative(22.0), duration, 0.004, source_type="force_z"
)


def reflections(form):
    """The data, less the direct wave of the smooth model."""
    whole, direct = (
        qd.generate(solid, each, survey, form=form, resources=run.resources).forward() for each in (earth, smooth)
    )
    # The sharp layers above the well change the direct wave a little, so what is left of it is muted.
    arrival = np.abs(np.array(direct.traces)).argmax(axis=-1, keepdims=True) * survey.sample_interval
    return qd.Data(
        survey, (np.array(whole.traces) - direct.traces) * np.clip((survey.times - arrival - 0.04) / 0.03, 0, 1)
    )


def migrate(data, wavefield="pressure", model=smooth, **options):
    options |= {"equation": solid, "condition": "weighted", "wavefield": wavefield, "backscatter": "none"}
    if options.get("compensate", True):
        options["gain_limit"] = "record"
    return qd.migrate(data, model, resources=run.resources, **options).values[target]


def rows(top, bottom):
    """Those of the target, between two distances (m) below the well."""
    return np.s_[round((top - 200) / SPACING) : round((bottom - 200) / SPACING)]


middle, first = len(x) // 2, round((well + 200) / SPACING)
target = np.s_[middle - 8 : middle + 9, first : first + 85]
axes = [axis[cut] for axis, cut in zip(earth.grid.axes, target, strict=True)]
lossless, lossy, kinds = reflections("lossless"), reflections("attenuating"), ("pressure", "acceleration")
reference = {kind: migrate(lossless, kind, compensate=False) for kind in kinds}
acoustic = {kind: migrate(lossy, kind, compensate=False) for kind in kinds}
amplified = {kind: migrate(lossy, kind) for kind in kinds}

signs = np.sign(np.diff(VELOCITY * DENSITY))
for kind, polarity in zip(kinds, (1, -1), strict=True):
    errors = []
    for top, sign in zip(tops[6:11] - well, signs[6:11], strict=True):
        near = rows(top - 48, top + 48)
        errors.append(axes[1][near][0] + peak(polarity * sign * reference[kind][8, near], SPACING)[0] - well - top)
    run.claim(
        "Causse 1",
        f"Without loss the {kind} image has zero-phase events on the interfaces, of the "
        f"{'same' if polarity > 0 else 'opposite'} sign as the change in impedance, which drops at the deepest.",
        f"the five peaks of that sign lie within {np.abs(errors).max():.1f} m of them",
        np.abs(errors).max() < SPACING,
    )


def measures(images):
    """For each kind of image: its misfit, its lag (m), and its wavelet's width over the reference's."""
    return [
        {kind: measure(image, reference[kind]) for kind, image in images.items()}
        for measure in (
            misfit,
            lambda a, b: lag(a, b, SPACING, 25.0),
            lambda a, b: centroid(b, SPACING) / centroid(a, SPACING),
        )
    ]


distance, shift, wider = measures(acoustic)
run.claim(
    "Causse 2",
    "Acoustic migration of lossy data widens the pressure image's wavelet.",
    f"{wider['pressure']:.2f} times",
    wider["pressure"] > 1.05,
)
upper, lower = (
    rms_ratio(acoustic["acceleration"][:, cut], reference["acceleration"][:, cut])
    for cut in (rows(200, 450), rows(590, 880))
)
run.claim(
    "Causse 2",
    "The acceleration image decays with depth.",
    f"from {upper:.2f} to {lower:.2f} of the reference",
    lower < 0.9 * upper,
)
run.claim(
    "Causse 2",
    "Both are shifted, by different amounts.",
    f"lag (m): {listed(shift, '.1f')}",
    min(map(abs, shift.values())) > 1 and abs(shift["pressure"] - shift["acceleration"]) > 1,
)
for kind in kinds:
    before, after = ([each[kind] for each in measures(images)] for images in (acoustic, amplified))
    text = "misfit {:.2f} → {:.2f}, lag {:.1f} → {:.1f} m, width {:.2f} → {:.2f}".format(
        *np.ravel([before, after], "F")
    )
    run.claim(
        "Causse 3",
        f"Viscoacoustic migration lowers the {kind} image's misfit and narrows its wavelet.",
        text,
        after[0] < before[0] and after[2] < before[2],
    )
    run.claim("Causse 3", f"It lowers the {kind} image's depth error.", text, abs(after[1]) < abs(before[1]) - 0.5)

# Noise of random phase and the source's spectrum, half as strong as the reflections. By default migrate would
# lower its gain for such data, which the paper does not.
random, spectrum = np.random.default_rng(4), np.abs(qd.ricker(22.0).spectrum(np.fft.rfftfreq(survey.samples, 0.004)))
noise = np.fft.irfft(
    spectrum * np.exp(2j * np.pi * random.random((*lossy.traces.shape[:2], spectrum.size))), survey.samples
)
strength = 0.5 * lossy.traces[lossy.traces != 0].std() / noise.std()
noisy = migrate(qd.Data(survey, lossy.traces + strength * noise), max_gain=60.0)
change = misfit(noisy, amplified["pressure"])
run.claim(
    "Causse 4",
    "With strong noise the image stays bounded, and close to that of clean data.",
    f"it changes by {change:.0%}",
    change < 0.33,
)

rough = migrate(lossy, model=smooth.replace(q=35.0, parameters={"wr": 2 * np.pi * 20}))
run.claim(
    "Causse 5",
    "With Q = 35 and 20 Hz everywhere, the misfit is still well below that of acoustic migration.",
    f"{misfit(rough, reference['pressure']):.2f} against {distance['pressure']:.2f}",
    misfit(rough, reference["pressure"]) < 0.75 * distance["pressure"],
)
for kind in kinds:
    panels = {"no loss": reference[kind], "acoustic": acoustic[kind], "viscoacoustic": amplified[kind]}
    panels |= {"with noise": noisy, "uniform Q": rough} if kind == "pressure" else {}
    run.figure(kind, qd.plot.comparison(panels, axes, np.s_[:, :], title=f"{kind.capitalize()} images"))
