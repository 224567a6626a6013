data: {url: from_python.table.parquet}
views:
  - name: cloud
    encoding:
      x: a
      y: b
  - name: strip
    encoding:
      x: b
brushes:
  - {shape: range, field: a, range: [2, null]}
