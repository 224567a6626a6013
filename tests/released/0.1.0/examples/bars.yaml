description: Cuboids on two axes of categories, from an inline aggregate and time unit.
title: Seattle's rain by month
data: data/seattle-weather.csv
frame: {size: [1.5, 0.6, 0.7]}
geometry: bar
encoding:
  x: {field: date, timeUnit: month, type: ordinal, title: null}
  z: {field: date, timeUnit: year, type: ordinal, title: null}
  y: {field: precipitation, aggregate: sum, title: Rain (mm)}
  color: {field: temp_max, aggregate: mean, title: Mean high (°C)}
