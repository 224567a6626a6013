description: The busiest airports as an adjacency matrix, ordered by cluster, beside the same graph in 3D.
title: Routes between the busiest airports
data: data/airports.csv
transform:
  - filter: flights > 110000
views:
  - name: matrix
    frame: {position: [-0.75, 1.4, -1.6], size: [1.1, 1.1]}
    compound: {type: graph, layout: matrix, edges: data/routes.csv, weight: flights}
    encoding:
      color: {field: edge weight, title: Flights}
  - name: nodes
    frame: {position: [0.9, 1.4, -1.6], size: [1, 1]}
    compound: {type: graph, dimensions: 3, edges: data/routes.csv, weight: flights, edgeOpacity: 0.15}
    encoding:
      color: {field: region, title: Region}
camera: {position: [0.3, 1.45, 2.3], target: [0.3, 1.45, -1.6]}
