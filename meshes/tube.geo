// A tubing die: a cone and a tapered mandrel that lead into a straight land, and the tube.
// Lengths are in millimetres, and the axis is y = 0. Mesh it with: gmsh -2 tube.geo
outer = 2;
inner = 1.4;
land = 3;
taper = 4;
feed = 4;
feed_outer = 4;
feed_inner = 2.4;
jet = 12;
lip_cell = 0.004;
largest_cell = 1.6;

inlet = -land - taper - feed;
Point(1) = {inlet, feed_inner, 0};
Point(2) = {-land - taper, feed_inner, 0};
Point(3) = {-land, inner, 0};
Point(4) = {0, inner, 0};  // the mandrel's lip
Point(5) = {jet, inner, 0};
Point(6) = {jet, outer, 0};
Point(7) = {0, outer, 0};  // the die's lip
Point(8) = {-land, outer, 0};
Point(9) = {-land - taper, feed_outer, 0};
Point(10) = {inlet, feed_outer, 0};
For k In {1:10}
  Line(k) = {k, k % 10 + 1};
EndFor
Curve Loop(1) = {1:10};
Plane Surface(1) = {1};

Physical Curve("inlet") = {10};
Physical Curve("wall") = {7:9};
Physical Curve("surface") = {6};
Physical Curve("outlet") = {5};
Physical Curve("mandrel") = {1:3};
Physical Curve("inner surface") = {4};
Physical Surface("liquid") = {1};

// Cells shrink in proportion to their distance from the lips.
Field[1] = Distance;
Field[1].PointsList = {4, 7};
Field[2] = MathEval;
Field[2].F = Sprintf("min(%g + 0.9*F1, %g)", lip_cell, largest_cell);
Background Field = 2;
Mesh.MeshSizeExtendFromBoundary = 0;

// Quadrilaterals alone, of first order. The subdivision halves the sizes above.
Mesh.RecombineAll = 1;
Mesh.SubdivisionAlgorithm = 1;
Mesh.ElementOrder = 1;
Mesh.Smoothing = 10;
