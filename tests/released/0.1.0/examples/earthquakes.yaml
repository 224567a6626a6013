description: A symlog axis, a colour bar and order-independent transparency, in the light theme.
title: A week of earthquakes
theme: light
data: data/earthquakes.csv
frame: {size: [1.6, 0.6, 0.9]}
encoding:
  x: {field: longitude, title: Longitude, scale: {domain: [-180, 180]}}
  y: {field: depth, title: Depth (km), scale: {type: symlog, constant: 3, reverse: true, nice: false}}
  z: {field: latitude, title: Latitude, scale: {domain: [-90, 90], reverse: true}}
  color: {field: magnitude, title: Magnitude, scale: {scheme: plasma, reverse: true}}
  size: {field: magnitude, scale: {type: pow, exponent: 2, zero: false, range: [0.01, 0.06]}, legend: null}
  opacity: {value: 0.7}
