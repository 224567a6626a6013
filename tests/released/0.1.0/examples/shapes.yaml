description: Solid glyphs from the shape channel, which spin faster for heavier birds.
title: Penguins by island
data: ../immviz/demo/penguins.csv
transform: [{sample: 110}]
geometry: {motion: spin}
encoding:
  x: Beak Length (mm)
  y: Flipper Length (mm)
  z: Beak Depth (mm)
  color: Species
  shape: {field: Island, scale: {range: [cube, cone, torus]}}
  motion: {field: Body Mass (g), scale: {range: [0, 0.5]}}
  size: {value: 0.05}
