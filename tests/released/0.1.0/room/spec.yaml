data: ../specs/table.csv
camera: {fov: 40}
tools: [probe]
filters: [{field: a, range: [0, 20]}]
views:
  - name: cloud
    frame: {position: [0, 1.5, -1]}
    geometry: point
    encoding: {x: a, y: b}
  - name: map
    frame: {type: geographic, outline: ../specs/outline.geojson, position: [3, 1.5, -1]}
    geometry: image
    encoding: {x: a, y: b, url: picture}
