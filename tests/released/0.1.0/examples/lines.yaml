description: Layers of lines, points and text that share their scales.
title: Life expectancy in four countries
theme: light
data: data/gapminder.csv
transform:
  - filter: {field: country, oneOf: [China, India, Japan, Rwanda]}
frame: {size: [1.6, 1]}
encoding:
  x: {field: year, title: null, scale: {domain: [1952, 2014]}}
  y: {field: life_expectancy, title: Years}
  color: {field: country, legend: null}
layers:
  - geometry: line
  - geometry: point
    encoding: {size: {value: 0.016}}
  - geometry: text
    transform: [{filter: year = 2005}]
    encoding: {text: country, xOffset: {value: 0.072}, size: {value: 0.045}}
