data: ../specs/table.csv
theme: light
views:
  - name: stacked
    geometry: bar
    encoding: {x: {field: g, sort: -y}, y: {field: b, aggregate: sum}, color: h}
  - name: histogram
    geometry: bar
    encoding: {x: {field: a, bin: true}, y: {aggregate: count}}
  - name: tree
    compound: {type: tree, value: a}
