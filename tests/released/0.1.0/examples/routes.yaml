description: A graph at given positions, with its edges bundled. Each edge shades from one end's colour to the other's.
title: Routes with a flight a day
data: data/airports.csv
frame: {type: geographic, outline: data/world.geojson}
compound: {type: graph, edges: data/routes.csv, bundle: 0.7, edgeOpacity: 0.3}
encoding:
  x: {field: longitude, axis: null}
  y: {field: latitude, axis: null}
  color: {field: region, title: Region}
  size: {field: flights, legend: null, scale: {range: [0.005, 0.03]}}
