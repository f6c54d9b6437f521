"""Choosing what leaves a step."""

from dataclasses import replace

from qdevito.generator.ir.step import RECORD, Port, Step

SNAPSHOT = "snapshot"


def observe(step: Step, interval: int) -> Step:
    """Also give frames of the recorded field inside the model, at every `interval`-th step."""
    snapshot = replace(step[RECORD], variable=SNAPSHOT, region="interior", interval=interval)
    port = Port(SNAPSHOT, "frames", step.port(RECORD).delay, region="interior", interval=interval)
    return replace(step, updates=(*step.updates, snapshot), outputs=(*step.outputs, port))


def keep(step: Step, *outputs: str) -> Step:
    """The step with only these outputs."""
    dropped = {port.variable for port in step.outputs} - set(outputs)
    kept = step.rewrite(lambda update: [] if update.variable in dropped else [update])
    return replace(kept, outputs=tuple(port for port in step.outputs if port.variable in outputs))


def correlate(step: Step, energy: bool = False) -> Step:
    """Multiply each output of frames by given frames and sum over time, in place of storing it."""
    ports = (replace(port, kind="product", energy=energy) if port.kind == "frames" else port for port in step.outputs)
    return replace(step, outputs=tuple(ports))
