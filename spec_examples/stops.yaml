description: A colour scale with stops of your own, at uneven values.
title: Shallow, intermediate and deep earthquakes
data: data/earthquakes.csv
transform: [{filter: magnitude >= 2.5}]
frame: {type: geographic, outline: data/world.geojson}
encoding:
  x: {field: longitude, title: Longitude, scale: {domain: [-180, 180]}}
  y: {field: latitude, title: Latitude, scale: {domain: [-90, 90]}}
  size: {value: 0.022}
  color:
    field: depth
    title: Depth (km)
    scale: {domain: [0, 20, 70, 300, 700], range: ["#fde725", "#f89540", "#cc4778", "#8f6bf2", "#56b4e9"]}
