description: A cylindrical frame, with the year round it.
title: Four years of highs in Seattle
data: data/seattle-weather.csv
transform:
  - {calculate: "date_part('doy', date)", as: day}
geometry: {glyph: sphere}
frame: cylindrical
encoding:
  x: {field: day, scale: {domain: [0, 366]}}
  y: {field: temp_max, title: °C, scale: {domain: [-10, 50]}}
  z: {field: date, title: null}
  color: {field: temp_max, title: °C, scale: {scheme: plasma}}
