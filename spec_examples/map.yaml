description: A Mercator map, with GeoJSON outlines.
title: Earthquakes of magnitude 4 and more
theme: light
data: data/earthquakes.csv
transform: [{filter: magnitude >= 4}]
frame: {type: geographic, projection: mercator, outline: data/world.geojson}
encoding:
  x: {field: longitude, title: null, scale: {domain: [-180, 180]}}
  y: {field: latitude, title: null, scale: {domain: [-70, 84]}}
  size: {field: magnitude, title: Magnitude, scale: {type: linear, zero: false, range: [0.012, 0.05]}}
  color: {value: "#d55e00"}
  opacity: {value: 0.6}
