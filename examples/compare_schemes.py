"""Run the baroclinic wave with each time scheme, and compare the depth of its storm and the cost."""

import slsi

for scheme in "settls", "bates", "iterative":
    wave = slsi.run("baroclinic-wave", scheme=scheme, days=9, quiet=True)
    lowest = wave.ps.isel(time=-1).min().item() / 100
    print(f"{scheme:10} lowest pressure {lowest:.1f} hPa, in {wave.attrs['stepping_seconds']:.1f} s")
