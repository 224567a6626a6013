description: A highlight plane, left in place. The points in its slab are three times as large; click to pick it up.
title: A slice through four years of weather
data: data/seattle-weather.csv
geometry: {glyph: sphere}
encoding:
  x: {field: temp_max, title: Highest temperature (°C)}
  y: {field: wind, title: Wind (m/s)}
  z: {field: date, title: null, scale: {reverse: true}}
  color: {field: weather, title: Weather}
  size: {value: 0.009}
tools:
  - {type: plane, center: [0.5, 0.5, 0.63], normal: [0, 0, 1], thickness: 0.05}
