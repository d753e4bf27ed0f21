"""Add a patch of tropical heating to the Held-Suarez climate, and see the wind respond."""

import numpy as np

import slsi


def heating(air: slsi.Atmosphere) -> dict[str, np.ndarray]:
    patch = np.exp(-((air.lat / 12) ** 2) - ((air.lon - 150) / 30) ** 2)
    return {"ta": 5 / 86400 * np.sin(np.pi * air.sigma) * patch}  # 5 K a day at its centre


result = slsi.run("held-suarez", days=10, every="1d", physics=["held-suarez", heating])
equator = result.ua.isel(time=-1).sel(plev=85000).sel(lat=0, method="nearest")
print(f"Westerlies of {equator.max().item():.1f} m/s blow into the heating at {equator.idxmax().item():g}°E.")
