data: ../specs/table.csv
filters: [{field: c, range: [2, null]}]
brushes:
  - {view: cloud, shape: sphere, center: [0.5, 0.5, 0.5], radius: 0.45}
  - {shape: range, field: g, oneOf: [q], mode: subtract}
views:
  - name: cloud
    encoding: {x: a, y: b, z: c, color: g, size: b}
  - name: scales
    encoding:
      x: {field: a, scale: {type: log}}
      y: t
      color: {field: c, scale: {scheme: redblue, domainMid: 6}}
      opacity: b
  - name: facets
    compound: {type: facet, column: h}
    encoding: {x: g, y: {field: b, aggregate: mean}}
