description: A scatterplot matrix, with histograms on its diagonal.
title: Penguins, every pair of measures
theme: light
data: ../immviz/demo/penguins.csv
compound:
  type: splom
  fields: [Beak Length (mm), Beak Depth (mm), Flipper Length (mm), Body Mass (g)]
frame: {size: [0.45, 0.3]}
encoding: {color: Species, size: {value: 0.011}}
