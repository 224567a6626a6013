description: A 3D scatterplot matrix, with a cube for every three fields.
title: Penguins, every three measures
data: ../immviz/demo/penguins.csv
compound:
  type: splom
  dimensions: 3
  fields: [Beak Length (mm), Beak Depth (mm), Flipper Length (mm), Body Mass (g)]
encoding: {color: Species}
