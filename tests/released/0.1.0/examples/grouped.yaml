description: Grouped bars, ticks with rules, and a swarm.
title: Three ways to compare penguins
theme: light
data: ../immviz/demo/penguins.csv
views:
  - title: Counts
    frame: {position: [1.25, 1.4, -3], size: [0.9, 1.3]}
    geometry: bar
    encoding:
      x: {field: Island, title: null}
      xOffset: Species
      y: {aggregate: count, title: Birds}
      color: Species
  - title: Flippers (mm)
    frame: {position: [-1.25, 1.4, -3], size: [0.9, 1.3]}
    encoding:
      x: {field: Species, title: null}
    layers:
      - geometry: tick
        encoding: {y: {field: Flipper Length (mm), title: null}, color: {field: Species, legend: null}, opacity: {value: 0.5}}
      - geometry: rule
        encoding:
          y: {field: Flipper Length (mm), aggregate: q1}
          y2: {field: Flipper Length (mm), aggregate: q3}
          color: {value: "#222222"}
          size: {value: 0.03}
  - title: Beaks (mm)
    frame: {position: [0, 1.4, -3], size: [0.9, 1.3]}
    geometry: {spread: swarm}
    encoding:
      x: {field: Species, title: null}
      y: {field: Beak Length (mm), title: null}
      color: {field: Species, legend: null}
      size: {value: 0.018}
