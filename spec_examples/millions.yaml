description: Two million made-up rows, drawn progressively within a frame budget, with eye-dome lighting to show their shape. It needs the `sql` extra.
title: Two million points on a knot
frameBudget: 20
data:
  connection: duckdb://
  sql: >
    SELECT t * 180 / PI() AS angle,
      SIN(t) + 2 * SIN(2 * t) + r * SQRT(1 - h * h) * COS(a) AS x,
      COS(t) - 2 * COS(2 * t) + r * SQRT(1 - h * h) * SIN(a) AS y,
      r * h - 1.5 * SIN(3 * t) AS z
    FROM (
      SELECT 2 * PI() * (i * 0.8566748839 % 1) AS t, 2 * PI() * (i * 0.7338918566 % 1) AS a,
        2 * (i * 0.6287067210 % 1) - 1 AS h, -0.09 * LN(1e-7 + i * 0.5385972572 % 1) AS r
      FROM (SELECT CAST(n AS DOUBLE) AS i FROM RANGE(2000000) AS numbers(n))
    )
frame: {size: [1, 1, 0.7]}
geometry: {eyeDome: true}
encoding:
  x: x
  y: y
  z: z
  color: {field: angle, title: Angle}
  size: {value: 0.003}
