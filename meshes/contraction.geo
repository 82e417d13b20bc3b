// A 4:1 contraction with a land one diameter long, as in a capillary rheometer's short die.
// Lengths are in millimetres. Mesh it with: gmsh -2 contraction.geo
r = 0.5;
barrel = 2;
land = 1;
lip_cell = 0.006;
largest_cell = 1.5;

Point(1) = {-land - 3*barrel, 0, 0};
Point(2) = {10*r, 0, 0};
Point(3) = {10*r, r, 0};
Point(4) = {0, r, 0};  // the lip
Point(5) = {-land, r, 0, 0.05};
Point(6) = {-land, barrel, 0};
Point(7) = {-land - 3*barrel, barrel, 0};
For k In {1:7}
  Line(k) = {k, k % 7 + 1};
EndFor
Curve Loop(1) = {1:7};
Plane Surface(1) = {1};

Physical Curve("inlet") = {7};
Physical Curve("wall") = {4:6};
Physical Curve("surface") = {3};
Physical Curve("outlet") = {2};
Physical Curve("axis") = {1};
Physical Surface("liquid") = {1};

// Cells shrink in proportion to their distance from the lip.
Field[1] = Distance;
Field[1].PointsList = {4, 5};
Field[2] = MathEval;
Field[2].F = Sprintf("min(%g + 0.9*F1, %g)", lip_cell, largest_cell);
Background Field = 2;
Mesh.MeshSizeExtendFromBoundary = 0;

// Quadrilaterals alone, of first order. The subdivision halves the sizes above.
Mesh.RecombineAll = 1;
Mesh.SubdivisionAlgorithm = 1;
Mesh.ElementOrder = 1;
Mesh.Smoothing = 10;
