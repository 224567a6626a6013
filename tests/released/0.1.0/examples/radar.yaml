description: Closed lines in a polar frame.
title: Seattle's mean daily high (°C)
theme: light
data: data/seattle-weather.csv
frame: polar
geometry: line
encoding:
  x: {field: date, timeUnit: month, type: ordinal}
  y: {field: temp_max, aggregate: mean, title: null}
  color: {field: date, timeUnit: year, type: nominal, title: Year}
