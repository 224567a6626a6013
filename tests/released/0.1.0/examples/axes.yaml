description: Embodied axes. Pull one off the shelf and lay it against these, to make another plot.
title: Plots built by hand
data: data/seattle-weather.csv
views:
  - name: lows
    embodied: true
    frame: {position: [-0.46, 1.36, -0.6], size: [0.27, 0.15]}
    geometry: bar
    encoding:
      x: {field: temp_min, title: temp_min, bin: {maxbins: 20}}
      y: {aggregate: count, axis: null}
  - name: temperatures
    embodied: true
    frame: {position: [-0.08, 1.42, -0.6], size: [0.27, 0.27]}
    encoding: {x: temp_min, y: temp_max, color: {field: weather, legend: null}}
  - name: wind
    title: wind
    embodied: true
    frame: {position: [0.28, 1.42, -0.6], size: [0.27, 0.27]}
    encoding: {y: {field: wind, title: null}, size: {value: 0.003}, color: {field: weather, legend: null}}
  - name: rain
    title: precipitation
    embodied: true
    frame: {position: [0.52, 1.42, -0.6], size: [0.27, 0.27]}
    encoding: {y: {field: precipitation, title: null}, size: {value: 0.003}, color: {field: weather, title: Weather}}
links:
  - {from: temperatures, to: wind}
  - {from: wind, to: rain}
tools:
  - {type: axes, color: weather, position: [0, 1, -0.6]}
