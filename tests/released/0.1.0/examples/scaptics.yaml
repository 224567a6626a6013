description: Scaptics lets a controller feel the density of the marks. Here the density is also drawn, as a volume.
title: Where Seattle's days gather
data: data/seattle-weather.csv
encoding:
  x: {field: temp_max, title: Highest temperature (°C)}
  y: {field: temp_min, title: Lowest temperature (°C)}
  z: {field: wind, title: Wind (m/s)}
  size: {value: 0.006}
  color: {value: "#b4bcca"}
tools:
  - {type: scaptics, show: volume}
