description: A 3D scatterplot matrix, with a cube for every three fields.
title: Penguins, every three measures (mm and kg)
data: ../immviz/demo/penguins.csv
transform:
  - {calculate: '"Beak Length (mm)"', as: Beak}
  - {calculate: '"Beak Depth (mm)"', as: Depth}
  - {calculate: '"Flipper Length (mm)"', as: Flipper}
  - {calculate: '"Body Mass (g)" / 1000', as: Mass}
compound:
  type: splom
  dimensions: 3
  fields: [Beak, Depth, Flipper, Mass]
encoding: {color: Species}
camera: {fov: 12}
