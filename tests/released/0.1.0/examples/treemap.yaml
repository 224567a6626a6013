description: A squarified treemap. Click a tile to drill in.
title: Flights by region, state and airport
data: data/airports.csv
frame: {size: [1.9, 1]}
compound: {type: tree, path: [region, state, id], value: flights}
tools: [drill]
