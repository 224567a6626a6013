description: k-means finds kinds of day in four measures of the weather, PCA lays them out, and outliers are larger.
title: Kinds of day in Seattle
data: data/seattle-weather.csv
transform:
  - {kmeans: [precipitation, temp_max, temp_min, wind], k: 4}
  - {pca: [precipitation, temp_max, temp_min, wind]}
  - {outlier: [precipitation, temp_max, temp_min, wind]}
geometry: {glyph: sphere}
encoding:
  x: {field: pc1, title: First component}
  y: {field: pc2, title: Second component}
  z: {field: pc3, title: Third component}
  color: {field: cluster, title: Cluster}
  size: {field: outlier, title: Outlier score, scale: {type: linear, zero: false, range: [0.012, 0.045]}}
