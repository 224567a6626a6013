description: Scaling by features and structure, with two label-axes whose ranges narrow the nodes together.
title: Where each airport's flights go
data: data/airports.csv
views:
  - name: airports
    frame: {position: [0.05, 1.45, -0.8], size: [0.85, 0.85]}
    compound:
      type: graph
      layout: mds
      edges: data/routes.csv
      features: [to Pacific, to Mountain, to Central, to Southeast, to Northeast]
      edgeOpacity: 0.1
    encoding:
      color: {field: feature, title: Most flights}
      size: {field: flights, legend: null, scale: {range: [0.007, 0.03]}}
  - name: central
    title: to Central
    embodied: true
    frame: {position: [-0.66, 1.76, -0.8], size: [0.27, 0.15]}
    encoding: {x: {field: to Central, title: null}, y: {value: 0}}
    layers:
      - encoding: {size: {value: 0.003}}
      - geometry: bar
        encoding: {x: {field: to Central, bin: {maxbins: 20}}, y: {aggregate: count, axis: null}}
  - name: mountain
    title: to Mountain
    embodied: true
    frame: {position: [-0.66, 1.5, -0.8], size: [0.27, 0.15]}
    encoding: {x: {field: to Mountain, title: null}, y: {value: 0}}
    layers:
      - encoding: {size: {value: 0.003}}
      - geometry: bar
        encoding: {x: {field: to Mountain, bin: {maxbins: 20}}, y: {aggregate: count, axis: null}}
links:
  - {from: airports, to: central, dotted: true}
  - {from: airports, to: mountain, dotted: true}
filters:
  - {field: to Central, range: [0.2, 0.8]}
  - {field: to Mountain, range: [0.1, null]}
tools:
  - {type: axes, position: [-0.72, 1.14, -0.8]}
