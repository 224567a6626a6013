data: ../specs/table.csv
transform:
  - {filter: a > 2}
  - {calculate: b * 2, as: twice}
  - {window: [{op: sum, field: c, as: running}], sort: [a]}
frame: polar
encoding: {x: a, color: h}
layers:
  - {geometry: line, encoding: {y: twice}}
  - {geometry: rule, encoding: {y: running, y2: twice}}
