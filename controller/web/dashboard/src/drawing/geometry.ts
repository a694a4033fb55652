/** Where things stand, on a wide screen and on a phone. Each unit is one row, from water to wire. */

export const WIDE = {
  width: 1080,
  firstRow: 250,
  rowHeight: 202,
  forebay: { left: 150, right: 290, top: 84, bottom: 164 },
  manifold: 404,
  house: { left: 424, right: 836 },
  valve: 446,
  gate: 486,
  turbine: 562,
  generator: 648,
  ballast: 728,
  breaker: 796,
  bus: 878,
  radius: 23,
  pipe: 13,
  gauge: 56,
};

export const NARROW: typeof WIDE = {
  width: 336,
  firstRow: 276,
  rowHeight: 200,
  forebay: { left: 4, right: 132, top: 58, bottom: 132 },
  manifold: 10,
  house: { left: 22, right: 322 },
  valve: 31,
  gate: 54,
  turbine: 110,
  generator: 176,
  ballast: 236,
  breaker: 290,
  bus: 331,
  radius: 19,
  pipe: 9,
  gauge: 42,
};

export type Geometry = typeof WIDE;
export type At = { x: number; y: number };
