"""Write the model files of gas_chimney.toml to the current folder, downloading the public model if need be."""

import qdevito as qd

print(qd.io.PUBLIC_MODELS["gas_chimney"])
earth, smooth = qd.io.public_model("gas_chimney"), qd.io.public_model("gas_chimney", smooth=True)
qd.io.write_grid("velocity.nc", earth.velocity, earth.grid, name="velocity", unit="m/s")
qd.io.write_grid("smooth.nc", smooth.velocity, earth.grid, name="velocity", unit="m/s")
qd.io.write_grid("q.nc", earth.q, earth.grid, name="q")
