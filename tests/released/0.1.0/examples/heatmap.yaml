description: Rects on two ordinal axes.
title: Seattle's normal wind
theme: light
data: data/seattle-normals.csv
frame: {size: [1.8, 0.9]}
geometry: rect
encoding:
  x: {field: week, type: ordinal, title: Week}
  y: {field: hour, type: ordinal, title: Hour}
  color: {field: wind, title: m/s, scale: {scheme: yellowgreenblue}}
