# Two views of one table
data: ../specs/table.csv
views:
  - name: cloud  # the main one
    geometry: point
    encoding: {x: a, y: b, color: g}
  - name: strip
    encoding: {x: c}
tools: [brush]
