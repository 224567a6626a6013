title: The shortest ways from Tokyo
description: Rules on a globe follow great circles, here over the Arctic and across the antimeridian.
data:
  values:
    - {city: Delhi, longitude: 77.2, latitude: 28.6}
    - {city: Honolulu, longitude: -157.9, latitude: 21.3}
    - {city: London, longitude: -0.1, latitude: 51.5}
    - {city: Los Angeles, longitude: -118.2, latitude: 34.1}
    - {city: Majuro, longitude: 171.4, latitude: 7.1}
    - {city: Manila, longitude: 121.0, latitude: 14.6}
    - {city: Moscow, longitude: 37.6, latitude: 55.8}
    - {city: New York, longitude: -74.0, latitude: 40.7}
    - {city: Tokyo, longitude: 139.7, latitude: 35.7}
transform:
  - {calculate: "139.7", as: from_longitude}
  - {calculate: "35.7", as: from_latitude}
  - calculate: >-
      6371 * acos(least(1, sind(latitude) * sind(from_latitude)
      + cosd(latitude) * cosd(from_latitude) * cosd(longitude - from_longitude)))
    as: distance
camera: {position: [0.15, 4.5, 1.1], target: [0.15, 1.37, -1.3], fov: 17}
frame: {type: geographic, projection: globe, outline: data/world.geojson, position: [0, 1.3, -1.2], rotation: [0, -169, 0]}
encoding: {x: longitude, y: latitude}
layers:
  - geometry: rule
    encoding:
      x2: from_longitude
      y2: from_latitude
      color: {field: distance, title: Distance (km), scale: {range: ["#fff3b0", "#fca636", "#f0503c"]}}
      size: {value: 0.005}
  - {geometry: {glyph: sphere}, encoding: {color: {value: white}, size: {value: 0.014}}}
  - {geometry: text, encoding: {text: city, yOffset: {value: -0.02}, z: {value: 0.42}, size: {value: 0.026}}}
