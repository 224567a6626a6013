description: A graph's edges over a treemap, for the selected or hovered node. Each bends most near its source.
title: Routes from Denver
data: data/airports.csv
frame: {size: [1.9, 1]}
compound: {type: tree, path: [region, id], value: flights, edges: data/routes.csv, showEdges: chosen}
brushes:
  - {shape: range, field: id, oneOf: [DEN]}
