description: A Mercator map, with GeoJSON outlines.
title: Earthquakes of magnitude 4 and more
theme: light
data: data/earthquakes.csv
transform: [{filter: magnitude >= 4}]
frame: {type: geographic, projection: mercator, outline: data/world.geojson}
encoding:
  x: {field: longitude, title: null, scale: {domain: [-180, 180]}, axis: {values: [-180, -120, -60, 0, 60, 120, 180]}}
  y: {field: latitude, title: null, scale: {domain: [-70, 84]}, axis: {values: [-60, -30, 0, 30, 60, 80]}}
  size: {field: magnitude, title: Magnitude, scale: {type: linear, zero: false, range: [0.012, 0.05]}}
  color: {value: "#d55e00"}
  opacity: {value: 0.6}
