description: A geographic frame as a globe, with GeoJSON outlines.
title: A week of earthquakes, in the western Pacific
data: data/earthquakes.csv
frame: {type: geographic, projection: globe, outline: data/world.geojson, position: [0, 1.3, -1.2], rotation: [8, -125, 0]}
camera: {position: [0.1, 1.37, 0.95], target: [0.1, 1.37, -1.2]}
geometry: {glyph: sphere}
encoding:
  x: longitude
  y: latitude
  color: {field: depth, title: Depth (km), scale: {type: symlog, constant: 3, scheme: yelloworangered}}
  size: {field: magnitude, title: Magnitude, scale: {type: pow, exponent: 2, domain: [0, 7], range: [0.004, 0.04]}}
