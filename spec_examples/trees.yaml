description: One tree as a sunburst, an icicle, an extruded treemap and a radial diagram.
title: The world's people in 2005
data: data/gapminder.csv
transform:
  - filter: year = 2005
views:
  - frame: {position: [-1.2, 1.85, -1.6]}
    compound: {type: tree, layout: sunburst, path: [region, country], value: population}
    encoding: {color: {field: branch, legend: null}}
  - frame: {position: [0, 1.85, -1.6]}
    compound: {type: tree, layout: radial, path: [region, country]}
    encoding: {color: {field: branch, legend: null}}
  - frame: {position: [1.25, 1.85, -1.6], rotation: [-50, 0, -20], size: [0.85, 0.85]}
    compound: {type: tree, path: [region, country], value: population, extrude: fertility}
    encoding: {color: {field: branch, legend: null}}
  - frame: {position: [0, 0.95, -1.6], size: [3.4, 0.5]}
    compound: {type: tree, layout: icicle, path: [region, country], value: population}
camera: {position: [0, 1.76, 2.95], target: [0, 1.76, -1.6]}
