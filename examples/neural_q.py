"""A small network that maps position to 1/Q, trained through the wave equation on a cross-well survey.

    python examples/neural_q.py -o out/neural_q        under a minute; needs `pip install torch`

The velocity is known. The data come from another Q law (`gsls`) than the one that is inverted (`sls`), with 5 % noise.
"""

import argparse
from pathlib import Path

import numpy as np
import torch

import qdevito as qd
from qdevito.interop.pytorch import Modelling

STEPS = 200

parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
parser.add_argument("-o", "--output", type=Path, default=Path("out/neural_q"), metavar="DIR")
options = parser.parse_args()
torch.manual_seed(0)

# A lossy body between two wells 500 m apart, with shots in each well and receivers in the other.
x, z = np.meshgrid(12.5 * np.arange(45), 12.5 * np.arange(49), indexing="ij")
true_inverse_q = 1 / 100 + np.exp(-(((x - 320) / 90) ** 2) - ((z - 260) / 70) ** 2) / 20
earth = qd.Model(2200 + 0.6 * z, spacing=12.5, q=1 / true_inverse_q)
sources = [[well, depth] for well in (25, 525) for depth in range(50, 600, 100)]
receivers = [[[550 - well, depth] for depth in range(0, 601, 25)] for well, _ in sources]
survey = qd.Survey(sources, receivers, qd.ricker(20), duration=0.48, sample_interval=0.004)
numerics = qd.Numerics(boundary_width=10)
observed = torch.tensor(np.array(qd.generate("gsls", earth, survey, numerics=numerics).forward().traces))
observed += 0.05 * observed.std() * torch.randn_like(observed)

layers = [torch.nn.Linear(2, 32), torch.nn.Tanh(), torch.nn.Linear(32, 32), torch.nn.Tanh(), torch.nn.Linear(32, 1)]
network = torch.nn.Sequential(*layers)
positions = torch.tensor(np.stack([x - x.mean(), z - z.mean()], axis=-1) / 80, dtype=torch.float32)


def inverse_q():
    """The network's 1/Q in every cell. It starts near 0.01, and stays between 0 and 0.1."""
    return 0.1 * torch.sigmoid(network(positions)[..., 0] - 2.2)


modelling = Modelling("sls", earth.replace(q=100), survey, numerics=numerics)
optimiser = torch.optim.Adam(network.parameters())
schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 0.02, total_steps=STEPS)
for step in range(STEPS):
    batch = torch.randperm(len(survey))[:2]
    traces = modelling(inverse_q=inverse_q(), shots=batch)
    loss = (traces - observed[batch]).square().mean() / observed.var()
    optimiser.zero_grad()
    loss.backward()
    optimiser.step()
    schedule.step()
    if step % 25 == 0:
        print(f"step {step:3}: misfit {loss.item():.4f}")

found = inverse_q().detach().numpy()
error = np.linalg.norm(found - true_inverse_q) / np.linalg.norm(true_inverse_q - 1 / 100)
print(f"Lowest Q: {1 / found.max():.1f}, truly {earth.q.min():.1f}. Error in 1/Q: {error:.0%} of the body's.")
options.output.mkdir(parents=True, exist_ok=True)
np.save(options.output / "q.npy", 1 / found)
panels = {"True": true_inverse_q, "The network's": found}
figure = qd.plot.images(panels, earth.grid.axes, label="1/Q", style="sequential")
qd.plot.save(figure, options.output / "neural_q.png")
