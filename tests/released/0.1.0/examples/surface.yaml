description: A surface through gridded rows.
title: Seattle's normal temperature
data: data/seattle-normals.csv
frame: {size: [1.4, 0.6, 0.9]}
geometry: surface
encoding:
  x: {field: week, title: Week}
  y: {field: temperature, title: °C}
  z: {field: hour, title: Hour}
  color: {field: temperature, title: °C, scale: {scheme: plasma}}
