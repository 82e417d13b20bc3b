// A straight die, 0.5 mm in radius or half-gap, in unstructured cells. Lengths are in millimetres.
// Mesh it with: gmsh -2 straight.geo
r = 0.5;
lip_cell = 0.002;
largest_cell = 1;

Point(1) = {-10*r, 0, 0};
Point(2) = {10*r, 0, 0};
Point(3) = {10*r, r, 0};
Point(4) = {0, r, 0};  // the lip
Point(5) = {-10*r, r, 0};
For k In {1:5}
  Line(k) = {k, k % 5 + 1};
EndFor
Curve Loop(1) = {1:5};
Plane Surface(1) = {1};

Physical Curve("inlet") = {5};
Physical Curve("wall") = {4};
Physical Curve("surface") = {3};
Physical Curve("outlet") = {2};
Physical Curve("axis") = {1};
Physical Surface("liquid") = {1};

// Cells shrink in proportion to their distance from the lip.
Field[1] = Distance;
Field[1].PointsList = {4};
Field[2] = MathEval;
Field[2].F = Sprintf("min(%g + 0.9*F1, %g)", lip_cell, largest_cell);
Background Field = 2;
Mesh.MeshSizeExtendFromBoundary = 0;

// Quadrilaterals alone, of first order. The subdivision halves the sizes above.
Mesh.RecombineAll = 1;
Mesh.SubdivisionAlgorithm = 1;
Mesh.ElementOrder = 1;
Mesh.Smoothing = 10;
