"""Reverse-time migration, acoustic or compensated for Q."""

from qdevito.equations import find_equation
from qdevito.errors import require_choice
from qdevito.generator.observe import SNAPSHOT, correlate, keep, observe
from qdevito.generator.program import Total
from qdevito.generator.step import SOURCE
from qdevito.imaging.backscatter import remove_backscatter
from qdevito.imaging.engine import compensated, require_signal
from qdevito.imaging.gain import LARGEST_GAIN, tukey_for
from qdevito.imaging.injection import receiver_sources
from qdevito.parallel import Patch, Resources, Share, fingerprint, sum_tasks
from qdevito.runtime import Numerics
from qdevito.runtime.cost import Estimate, estimate, largest_shot
from qdevito.runtime.scheme import Scheme
from qdevito.runtime.shot import Shot
from qdevito.seismic import Data, Image, Model, Mute
from qdevito.seismic.image import Setting
from qdevito.symbolic import Equation


class ReverseTime:
    """A planned migration; `migrate` describes the arguments."""

    def __init__(
        self,
        data: Data,
        model: Model,
        *,
        equation: Equation | str | None = None,
        compensate: bool | None = None,
        mute: Mute | None = None,
        free_surface: bool = False,
        numerics: Numerics | None = None,
        resources: Resources | None = None,
        backscatter: str = "laplacian",
    ) -> None:
        require_choice("backscatter", backscatter, ("laplacian", "none"))
        self.data, self.model, self.mute = data, compensated(model, compensate), mute
        self.resources = resources or Resources()
        self.laplacian = backscatter == "laplacian"
        found = find_equation(equation, lossy=self.model.lossy)
        compensating = self.model.lossy and (bool(compensate) or "q" in found.uses)
        stabiliser = tukey_for(self.model, data.survey, LARGEST_GAIN) if compensating else None
        self.scheme = Scheme(
            found,
            self.model,
            data.survey,
            form="compensating" if compensating else "lossless",
            free_surface=free_surface,
            numerics=numerics,
            stabiliser=stabiliser,
            differentiable=False,
        )
        # The product of the two wavefields reaches twice the band, and only its mean over time is wanted.
        interval = max(1, int(0.5 / (data.survey.wavelet.band(0.01)[1] * self.scheme.time_step)))
        self.source_step = keep(observe(self.scheme.step(), interval), SNAPSHOT)
        self.receiver_step = correlate(self.source_step)
        self.settings = self.scheme.settings | {
            "snapshot_interval": Setting(interval, "steps: as few as the band needs")
        }
        if stabiliser:
            self.settings["cutoff"] = Setting(stabiliser.cutoff, "Hz in the fastest rock")

    def estimate(self) -> Estimate:
        """What `run` would take."""
        shot, steps = largest_shot(self.scheme), (self.source_step, self.receiver_step)
        share = self.resources.share(len(self.data), shot.least_bytes(*steps))
        return estimate(self.scheme, self.resources, steps, shot.stored_bytes(*steps, share.memory))

    def run(self) -> Image:
        """Migrate every shot, and stack."""
        least = largest_shot(self.scheme).least_bytes(self.source_step, self.receiver_step)
        (image,) = sum_tasks(
            self._migrate_shot,
            len(self.data),
            self.resources,
            label="migration",
            bytes_per_task=least,
            key=lambda: fingerprint(self.scheme.inputs, self.data, self.mute, self.laplacian),
        )
        if self.laplacian:
            image = remove_backscatter(image, self.model)
        return Image(require_signal(image.astype(self.scheme.numerics.precision)), self.model.grid, self.settings)

    def _migrate_shot(self, index: int, share: Share) -> tuple[Patch]:
        shot, gather = Shot(self.scheme, index, share.threads), self.data[index]
        traces = gather.traces * self.mute.weights(gather.offsets, gather.times) if self.mute else gather.traces
        sources = receiver_sources(shot, traces, self.laplacian)
        backward = shot.meet(
            self.source_step, {SOURCE: shot.firing()}, self.receiver_step, lambda: {SOURCE: sources}, share.memory
        )
        seconds = self.source_step.port(SNAPSHOT).interval * self.scheme.time_step
        image = shot.domain.trim(backward.totals[Total(SNAPSHOT, "product")]) * seconds
        return (Patch(self.model.grid.shape, shot.domain.window, image),)
