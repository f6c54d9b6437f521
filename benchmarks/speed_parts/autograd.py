"""A gradient through PyTorch, against our own and against Deepwave's."""

from importlib.util import find_spec

import numpy as np

import qdevito as qd
from speed_parts.measures import Row, timed
from speed_parts.ours import ONE_CORE, Ours

_OWN = "SLS gradient through PyTorch, 2D: time against our own gradient"
_PEER = "… speed against Deepwave"


def pytorch(sizes, watch):
    if not find_spec("torch"):
        yield Row(_OWN, None, ("≤", 1.1), "Needs `pip install torch`")
        return
    import torch

    from qdevito.interop.pytorch import Modelling

    torch.set_num_threads(1)
    case = sizes.whole
    ours = Ours(case)
    modelling = Modelling("sls", case.model, case.survey, numerics=ours.numerics, resources=ONE_CORE)
    silence = qd.Data(case.survey, [np.zeros_like(ours.first)])

    def through_pytorch():
        velocity = torch.tensor(case.model.velocity, dtype=torch.float32, requires_grad=True)
        (0.5 * modelling(velocity).square().sum()).backward()
        return velocity.grad.numpy()

    def own():
        return ours.operators.gradient(silence).values

    values, expected = through_pytorch(), own()
    change = np.linalg.norm(values - expected) / np.linalg.norm(expected)
    seconds, own_seconds = watch._replace(patience=20).seconds(through_pytorch, own)
    detail = f"{timed('PyTorch', seconds)}; {timed('our own', own_seconds)}; they differ by {change:.0e}"
    yield Row(_OWN, seconds / own_seconds, ("≤", 1.1), detail)
    if not find_spec("deepwave"):
        yield Row(_PEER, None, ("≥", 15), "Needs `pip install deepwave`")
        return
    from speed_parts.deepwave_peer import Deepwave

    peer = Deepwave(case)
    seconds, exact = watch.seconds(through_pytorch, peer.gradient)
    yield Row(_PEER, exact / seconds, ("≥", 15), f"{timed(ours.name, seconds)}; {timed(peer.name, exact)}")
