description: A cylindrical frame, with the year round it. The warmer a day, the farther out it lies.
title: Four years of highs in Seattle
data: data/seattle-weather.csv
geometry: {glyph: sphere}
frame: cylindrical
encoding:
  x: {field: date, timeUnit: monthdate, axis: {format: "%b"}}
  y: {field: temp_max, title: null, scale: {domain: [-5, 48]}, axis: {values: []}}
  z: {field: date, title: null}
  color: {field: temp_max, title: High (°C), scale: {domainMid: 16}}
