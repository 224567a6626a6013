description: A force layout, coloured by the clusters that it finds. One airport is selected, which lights its neighbours.
title: Airports, and the routes between them
data: data/airports.csv
frame: {size: [1.25, 1]}
compound: {type: graph, edges: data/routes.csv, weight: flights}
encoding:
  color: {field: cluster, title: Cluster}
  size: {field: flights, title: Flights, scale: {range: [0.008, 0.05]}}
brushes:
  - {shape: range, field: id, oneOf: [SEA]}
selection: {dim: 0.4}
tools: [drill]
