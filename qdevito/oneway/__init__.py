"""One-way extrapolation through attenuating rock: split-step, with references in both velocity and Q."""
