description: A matrix, a 3D scatterplot and parallel coordinates, linked by a brush, with a filter on one axis.
title: Seattle's weather, day by day
data: data/seattle-weather.csv
views:
  - name: pairs
    frame: {position: [-1.5, 1.4, -1.9], rotation: [0, 12, 0]}
    compound: {type: splom, fields: [temp_max, temp_min, wind]}
  - name: cloud
    frame: {position: [0, 1.4, -2.3], rotation: [14, -24, 0], size: [0.85, 0.85, 0.85]}
    geometry: {glyph: sphere}
    encoding:
      x: temp_max
      y: {field: precipitation, scale: {type: sqrt}}
      z: wind
      tooltip: [date, weather]
  - name: profile
    frame: {position: [1.5, 1.4, -1.9], rotation: [0, -12, 0], size: [0.32, 0.95]}
    compound: {type: parallel, fields: [temp_max, temp_min, precipitation, wind]}
camera: {position: [0, 1.5, 2.75], target: [0, 1.5, -2]}
filters:
  - {field: temp_max, range: [null, 28]}
filtered: grey
brushes:
  - {view: cloud, shape: sphere, center: [0.35, 0.7, 0.5], radius: 0.24}
selection: {size: 1.3}
pins:
  - {view: cloud, row: 1169}
tools: [{type: brush, shape: sphere}]
