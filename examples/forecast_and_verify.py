"""Forecast from the first time in analysis.nc, score the forecast against the later ones, and draw it."""

import slsi

forecast = slsi.forecast("analysis.nc", days=4, every="1d")
for row in slsi.verify(forecast, "analysis.nc", variables="zg", levels=500, regions="global"):
    print(
        f"+{row['lead_hours']:3.0f} h  RMSE {row['rmse']:5.1f} m, persistence {row['persistence_rmse']:5.1f} m"
    )
slsi.plot(forecast, output="forecast.png")
