"""Forecast from the first time in analysis.nc, score the forecast against the later ones, and draw it."""

import slsi

forecast = slsi.forecast("analysis.nc", days=4, every="1d")
for row in slsi.verify(forecast, "analysis.nc", variables="zg", levels=500, regions="global"):
    hours, error, persistence = row["lead_hours"], row["rmse"], row["persistence_rmse"]
    print(f"+{hours:3.0f} h  RMSE {error:5.1f} m, persistence {persistence:5.1f} m")
slsi.plot(forecast, output="forecast.png")
