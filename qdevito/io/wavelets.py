"""Source wavelets in files."""

from pathlib import Path

import numpy as np

from qdevito.arrays import Array
from qdevito.errors import InputError
from qdevito.io.files import PathLike, atomic_output, existing_file
from qdevito.io.npy import is_npy, read_npy
from qdevito.io.segy.headers import Headers
from qdevito.io.segy.index import scan
from qdevito.io.segy.layout import is_trace_file
from qdevito.io.segy.reader import TraceFile
from qdevito.io.table import read_table
from qdevito.io.units import factor_to
from qdevito.seismic import Wavelet

_LONGEST_LEAD = 1_000_000


def read_wavelet(path: PathLike, sample_interval: float | None = None) -> Wavelet:
    """A wavelet from a table (time and amplitude, or amplitude alone), a .npy file, or a one-trace SEG-Y or SU file.

    Times may be negative, as those of a zero-phase wavelet are. Where the file has none, `sample_interval` (s) is
    needed, and the first sample is at time zero.
    """
    path = existing_file(path)
    times, samples = _columns(path, timed=sample_interval is None)
    if samples.size < 2 or not np.isfinite(samples).all() or not samples.any():
        raise InputError(f"{path}: a wavelet needs two or more samples, all finite and not all zero.")
    if times is None:
        if sample_interval is None:
            raise InputError(f"{path} gives amplitudes but no times: set the wavelet's sample_interval, in seconds.")
        times = sample_interval * np.arange(samples.size)
    interval = _interval(path, times)
    if sample_interval is not None and not np.isclose(interval, sample_interval, rtol=1e-3, atol=0):
        raise InputError(f"{path} is sampled at {interval:g} s, but sample_interval = {sample_interval:g}: drop it.")
    lead = times[0] / interval
    if not abs(lead) < _LONGEST_LEAD:
        raise InputError(f"{path} starts at {times[0]:g} s: count its times from the shot, as the traces' are.")
    if lead > -0.01 and abs(lead - round(lead)) <= 0.01:
        return Wavelet(np.pad(samples, (round(lead), 0)), interval)
    return Wavelet(samples, interval, times[0])


def write_wavelet(path: PathLike, wavelet: Wavelet) -> None:
    """Write a CSV file of time (s) and amplitude."""
    with atomic_output(path) as temporary:
        rows = np.column_stack([wavelet.times, wavelet.samples])
        np.savetxt(temporary, rows, fmt="%.12g", delimiter=",", header="time (s),amplitude", comments="")


def _columns(path: Path, *, timed: bool) -> tuple[Array | None, Array]:
    """The times (s), if the file has them, and the amplitudes."""
    if is_npy(path):
        values = np.array(read_npy(path), np.float64).squeeze()
        if values.ndim == 1:
            return None, values
        if values.ndim == 2 and values.shape[1] == 2:
            return values[:, 0], values[:, 1]
        raise InputError(f"{path} has shape {values.shape}: give (samples,), or (samples, 2) with the times first.")
    if is_trace_file(path):
        return _single_trace(TraceFile(path))
    table = read_table(path, one_column=not timed)
    time, amplitude = table.find("t|times?|twt"), table.find("a|amp|ampl|amplitude|value|wavelet|signal|pressure")
    if len(table.names) == 1 and time is None:
        return None, table.complete(0)
    if len(table.names) == 2:
        time, amplitude = (1, 0) if time == 1 or amplitude == 0 else (0, 1)
    if time is None or amplitude is None:
        raise InputError(f"{path} has {len(table.names)} columns of numbers: give two, named time and amplitude.")
    return table.complete(time) * factor_to("s", f"{path}: time", table.units[time]), table.complete(amplitude)


def _single_trace(file: TraceFile) -> tuple[Array | None, Array]:
    if len(file) != 1:
        raise InputError(f"{file.path} holds {len(file)} traces: give a file with the wavelet as its only trace.")
    block, index = next(file.blocks()), scan(file, Headers())
    times = block.start_times[0] + index.sample_interval() * np.arange(file.samples) if index.intervals else None
    return times, block.samples[0]


def _interval(path: Path, times: Array) -> float:
    interval = float(times[-1] - times[0]) / (times.size - 1)
    # Times are often rounded when they are printed.
    even = np.abs(np.diff(times) - interval) <= 0.2 * interval
    if not (0 < interval < np.inf and even.all()):
        index = even.argmin()
        raise InputError(f"{path}: times must rise in even steps, but {times[index + 1]:g} follows {times[index]:g}.")
    if interval >= 0.1:
        raise InputError(f"{path} is sampled every {interval:g}, which looks like ms: use seconds, or say 'time (ms)'.")
    return interval
