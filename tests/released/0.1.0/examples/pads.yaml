description: Drop the view on a pad to resize it, or take it by a bar and drop it on Open rows to see that bar's days.
title: Days of each kind
data: data/seattle-weather.csv
frame: {position: [0, 1.35, -0.9], size: [1, 0.7]}
geometry: bar
encoding:
  x: {field: weather, title: null, sort: -y}
  y: {aggregate: count, title: Days}
tools: [pads]
