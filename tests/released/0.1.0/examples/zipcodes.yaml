description: Additive blending shows where 41,000 small marks pile up.
title: ZIP codes of the contiguous United States
data: data/zipcodes.parquet
frame: {size: [1.8, 1]}
geometry: {blend: additive, sizeUnit: px}
encoding:
  x: {field: longitude, title: Longitude}
  y: {field: latitude, title: Latitude}
  color: {value: "#3d8bff"}
  size: {value: 2}
  opacity: {value: 0.6}
