description: A graph's edges over a treemap, for the selected or hovered node. Each bends most near its source.
title: Routes from Denver
data: data/airports.csv
frame: {position: [0, 1.4, -1.8], size: [1.9, 1]}
compound: {type: tree, path: [region, id], value: flights, edges: data/routes.csv, showEdges: chosen}
brushes:
  - {shape: range, field: id, oneOf: [DEN]}
selection: {color: white, dim: 0.3}
camera: {position: [0, 1.43, 0.7], target: [0, 1.43, -1.8]}
