data: ../specs/table.csv
camera: {position: [0, 0, 3], target: [0, 0, 0], projection: orthographic, fov: 25}
filters: [{field: id, range: [1, null]}]
brushes: [{view: stems, shape: box, min: [0.7, 0], max: [1, 1]}]
selection: {outline: false, dim: 0}
views:
  - name: crosses
    frame: {position: [-1.2, 0, 0]}
    geometry: cross
    encoding:
      x: &x {field: a, axis: null, scale: {domain: [0, 13]}}
      y: &y {field: b, axis: null, scale: {domain: [0, 13]}}
      color: &color {field: g, legend: null}
      width: {value: 0.2}
      height: {value: 0.1}
      size: {value: 0.02}
  - name: stems
    frame: {position: [0, 0, 0]}
    geometry: stem
    encoding: {x: *x, y: *y, color: *color, width: {value: 0.1}}
  - name: wedges
    frame: {position: [1.2, 0, 0]}
    geometry: wedge
    encoding: {x: *x, y: *y, color: *color}
