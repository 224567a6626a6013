description: A fisheye on a treemap, an edge lens on a graph, and excentric labels. Click between marks to pick one up.
title: Three lenses
data: data/airports.csv
views:
  - name: tiles
    frame: {position: [-0.6, 1.4, -1.5]}
    compound: {type: tree, path: [region, state, id], value: flights, label: null}
    encoding: {color: {field: branch, legend: null}}
  - name: map
    frame: {position: [0.75, 1.4, -1.5], size: [1.5, 1]}
    compound: {type: graph, edges: data/routes.csv, edgeOpacity: 0.15}
    encoding:
      x: {field: longitude, axis: null}
      y: {field: latitude, axis: null}
      color: {field: region, legend: null}
      size: {value: 0.014}
tools:
  - {type: fisheye, view: tiles, center: [0.45, 0.42, 0.5], reach: 0.3}
  - {type: edgelens, view: map, center: [0.6, 0.55, 0.5], reach: 0.16}
  - {type: labels, view: map, center: [0.22, 0.75, 0.5], reach: 0.1, field: city}
