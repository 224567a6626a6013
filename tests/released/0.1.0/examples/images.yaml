description: Thumbnails, placed by their first two principal components.
title: Handwritten digits
data: data/digits.csv
frame: {size: [1.6, 1]}
geometry: image
encoding:
  x: {field: first, title: First component}
  y: {field: second, title: Second component}
  url: picture
  size: {value: 0.055}
