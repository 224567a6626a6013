description: A matrix, a 3D scatterplot and parallel coordinates, linked by a brush, with a filter on one axis.
title: Seattle's weather, day by day
data: data/seattle-weather.csv
views:
  - name: pairs
    frame: {position: [-1.33, 1.45, -2], size: [0.38, 0.38]}
    compound: {type: splom, fields: [temp_max, temp_min, wind]}
  - name: cloud
    frame: {position: [0.2, 1.45, -2.2], rotation: [14, -24, 0], size: [0.85, 1.05, 0.85]}
    geometry: {glyph: sphere}
    encoding:
      x: temp_max
      y: {field: precipitation, scale: {type: sqrt}}
      z: wind
      tooltip: [date, weather]
  - name: profile
    frame: {position: [1.5, 1.4, -2], size: [0.34, 1.25]}
    compound: {type: parallel, fields: [temp_max, precipitation, wind]}
camera: {position: [-0.04, 1.5, 7.2], target: [-0.04, 1.5, -2], fov: 15}
filters:
  - {field: temp_max, range: [null, 28]}
filtered: grey
brushes:
  - {view: cloud, shape: sphere, center: [0.35, 0.7, 0.5], radius: 0.24}
selection: {size: 1.3}
pins:
  - {view: cloud, row: 1169}
tools: [{type: brush, shape: sphere}]
