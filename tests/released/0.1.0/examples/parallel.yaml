description: A 3D scatterplot, linked to parallel coordinates.
title: Each line is one penguin
data: ../immviz/demo/penguins.csv
views:
  - name: cloud
    frame: {position: [-1.2, 1.4, -2], size: [0.8, 1.1, 0.8], rotation: [0, -8, 0]}
    geometry: {glyph: sphere}
    encoding:
      x: Beak Length (mm)
      y: Flipper Length (mm)
      z: Beak Depth (mm)
      color: {field: Species, legend: null}
  - name: profile
    frame: {position: [0.55, 1.4, -2], size: [0.48, 1.1]}
    compound:
      type: parallel
      fields: [Flipper Length (mm), Body Mass (g), Beak Depth (mm), Beak Length (mm)]
    encoding: {color: Species}
links:
  - {from: cloud, to: profile, opacity: 0.15}
camera: {fov: 15}
