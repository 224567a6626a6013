# Two views of one table
data: ../specs/table.csv
views:
  - name: cloud  # the main one
    geometry: {type: point, glyph: cube}
    encoding: {x: {field: a, scale: {type: log}}, y: b, color: g}
    frame: {position: [-0.75772, 1.4, -2.67801], rotation: [0.0, 15.798, 0.0], scale: 1.0}
  - name: strip
    encoding: {x: c, y: a}
    frame: {position: [0.3, 1.4, -2.67801], rotation: [0.0, -15.798, 0.0], scale: 1.0}
tools: [{type: brush, shape: lasso}, probe]
title: Größe
filters:
  - {field: b, range: [2, null]}
brushes:
  - {view: cloud, shape: box, min: [0.5, 0], max: [1, 1]}
pins:
  - {row: 0}
camera: {position: [1, 2, 3], target: [0, 1, -1]}
