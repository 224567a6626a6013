description: The busiest airports as an adjacency matrix, ordered by cluster, beside the same graph in 3D.
title: Routes between the busiest airports
data: data/airports.csv
transform:
  - filter: flights > 165000
views:
  - name: matrix
    frame: {position: [-0.75, 1.4, -1.6], size: [1.2, 1.2]}
    compound: {type: graph, layout: matrix, edges: data/routes.csv, weight: flights}
    encoding:
      color: {field: edge weight, title: Flights}
  - name: nodes
    frame: {position: [0.95, 1.4, -1.9], size: [1.15, 1.15]}
    compound: {type: graph, dimensions: 3, edges: data/routes.csv, weight: flights, edgeOpacity: 0.25}
    encoding:
      color: {field: region, title: Region}
camera: {position: [0.2, 1.45, 6.1], target: [0.2, 1.45, -1.6], fov: 15}
