"""Migration by any method."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, Protocol

from qdevito.errors import require_choice
from qdevito.imaging.lsrtm.migration import LeastSquares
from qdevito.imaging.lsrtm.options import LsrtmOptions
from qdevito.imaging.one_way.migration import OneWayMigration
from qdevito.imaging.one_way.options import OneWayOptions
from qdevito.imaging.rtm.migration import ReverseTime
from qdevito.imaging.rtm.options import RtmOptions
from qdevito.imaging.source_wavelet import plan_imaging, wavelet_settings
from qdevito.imaging.spikes import warn_of_spikes
from qdevito.options import from_keywords, option, takes
from qdevito.parallel import Key
from qdevito.processing.gain_map import GainMap
from qdevito.processing.reciprocity import reciprocal
from qdevito.runtime.cost import Estimate
from qdevito.seismic import Data, Image, Model
from qdevito.seismic.foreign import refuse_devito
from qdevito.seismic.image import Setting

METHODS = ("rtm", "lsrtm", "one-way")


@dataclass(frozen=True, eq=False)
class MigrateArguments(OneWayOptions, LsrtmOptions, RtmOptions):
    """The arguments of `migrate`: its own, and the options of every method."""

    data: Data
    model: Model
    _: KW_ONLY
    method: str = option("rtm", choices=METHODS)
    """Reverse-time migration, its least-squares form, or one-way migration."""
    reciprocity: bool = False
    """Migrate each receiver's traces as one shot, which is far cheaper for a walk-away VSP."""


class Migration(Protocol):
    """A migration whose input has been checked and whose settings are chosen."""

    @property
    def settings(self) -> dict[str, Setting]:
        """The choices, each with its reason."""

    def estimate(self) -> Estimate:
        """What `run` would take."""

    def gain_map(self) -> GainMap | None:
        """The gain at each time and frequency on the lossiest vertical path; None if nothing is amplified."""

    def first_keys(self) -> list[Key]:
        """The resume keys under which `run` first keeps work."""

    def run(self) -> Image:
        """Migrate."""


def plan_migration(
    data: Data, model: Model, *, method: str = MigrateArguments.method, reciprocity: bool = False, **options: Any
) -> Migration:
    """Check the arguments of `migrate` and choose its settings, without running it."""
    refuse_devito(model=model)
    require_choice("method", method, METHODS)
    owner = f"method = {method!r}"

    def plan(data: Data, keywords: Mapping[str, Any]) -> Migration:
        earth, recorded, chosen = model, data, wavelet_settings(data)
        if reciprocity:
            # The exchange may integrate the wavelet, which must not move the frequency that the model refers to.
            earth = model.replace(reference_frequency=model.reference_frequency or data.survey.wavelet.peak_frequency)
            data = reciprocal(data, earth)
        migration: Migration
        if method == "rtm":
            migration = ReverseTime(data, earth, from_keywords(RtmOptions, keywords, owner))
        elif method == "lsrtm":
            if "wavelet" in chosen and keywords.get("subtract_background") is None:
                # The direct wave of a flat wavelet is not the one in the data.
                keywords = {**keywords, "subtract_background": False}
            migration = LeastSquares(data, earth, from_keywords(LsrtmOptions, keywords, owner))
        else:
            migration = OneWayMigration(data, earth, from_keywords(OneWayOptions, keywords, owner))
        migration.settings.update(chosen)
        warn_of_spikes(recorded, keywords.get("mute"), migration.gain_map())
        return migration

    return plan_imaging(method, data, model, options, plan, lambda migration: migration.first_keys())


@takes(MigrateArguments)
def migrate(data: Data, model: Model, **options: Any) -> Image:
    """Image `data` in depth.

    "rtm" and "one-way" compensate for Q. "lsrtm" fits the data with the attenuating equation, and so needs no
    compensation. An option that the method does not have is refused, and one that is None takes its default.

    Args:
        data: The shots, with their survey. If that has no wavelet, a flat, zero-phase one over their band is taken.
        model: The earth, smooth enough not to reflect.

    Returns:
        The image on the model's grid. Its `settings` say what was chosen, and why.
    """
    return plan_migration(data, model, **options).run()
