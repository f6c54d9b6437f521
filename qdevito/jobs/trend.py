"""`qdevito q-trend`: an absolute Q against depth."""

import numpy as np

from qdevito import io
from qdevito.inversion.run import LOSSLESS_Q
from qdevito.inversion.trend.estimate import QTrend, q_trend
from qdevito.jobs.inputs import build_data, build_model, build_mute
from qdevito.jobs.record import Record
from qdevito.jobs.running import Request, save_figure, start


def run_q_trend(request: Request) -> Record:
    """Measure the job's data, and write the Q grid, the table and the picture to the output folder."""
    grid, table, picture = (request.output / name for name in ("q.npy", "trend.csv", "trend.png"))
    with start("q-trend", request, request.output / "run.json", request.output / "resume", keep=True) as run:
        record, job = run.record, run.job
        # The job may name this command's Q for the migration that follows it.
        if job.model is not None:
            job = job.model_copy(update={"model": job.model.model_copy(update={"q": None})})
        run.claim(grid, table, picture, unread=grid)
        with record.timed("reading"):
            model = build_model(job)
            data = build_data(job, model.grid, needs_wavelet=False)
            mute = build_mute("migrate.mute", job.migrate.mute, data.survey)
        run.begin(unread=grid)
        with record.timed("measuring"):
            result = q_trend(data, model, mute=mute, **job.q_trend.given())
        record.settings.update(result.settings)
        record.results["layers"] = layers = _rows(result)
        with record.timed("writing"):
            assert result.model.q is not None
            io.write_grid(grid, result.model.q, model.grid)
            with io.atomic_output(table) as temporary:
                lines = [",".join(layers[0]), *(",".join(f"{value:.5g}" for value in row.values()) for row in layers)]
                temporary.write_text("\n".join(lines) + "\n")
            record.outputs += [grid, table]
            save_figure(record, result.plot(), picture)
    return record


def _rows(result: QTrend) -> list[dict[str, float]]:
    def q(inverse: np.ndarray) -> np.ndarray:
        return np.asarray(1 / np.maximum(inverse, 1 / LOSSLESS_Q))

    columns = {"top": result.depths[:-1], "bottom": result.depths[1:]}
    columns |= {"q": q(result.inverse_q), "q_low": q(result.high), "q_high": q(result.low)}
    columns |= {"inverse_q": result.inverse_q, "inverse_q_low": result.low, "inverse_q_high": result.high}
    return [dict(zip(columns, map(float, row), strict=True)) for row in zip(*columns.values(), strict=True)]
