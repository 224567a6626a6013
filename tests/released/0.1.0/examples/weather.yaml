description: Two views of one table, with dates, categories, and diverging and quantile colours.
title: Seattle's weather, 2012 to 2015
theme: light
data: data/seattle-weather.csv
views:
  - name: temperature
    frame: {position: [-0.78, 1.4, -2], size: [1.1, 1.1]}
    title: Daily high
    encoding:
      x: {field: date, title: null}
      y: {field: temp_max, title: °C}
      color: {field: temp_max, title: °C, scale: {domainMid: 16}}
  - name: kinds
    frame: {position: [0.85, 1.4, -2], size: [1.1, 1.1]}
    title: Kinds of day
    geometry: {glyph: quad, spread: jitter}
    encoding:
      x: {field: weather, title: null}
      y: {field: temp_min, title: Daily low (°C)}
      color: {field: wind, title: Wind (m/s), scale: {type: quantile, count: 4}}
